# Snakemake uses this profile unasked. It looks in profiles/ beside the Snakefile, which links here.
# Its usual scheduler solves an integer program for each choice, and stalls on many equal jobs.
scheduler: greedy
