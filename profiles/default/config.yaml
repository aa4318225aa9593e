# Snakemake uses this profile unasked.
# Its usual scheduler solves an integer program for each choice, and stalls on many equal jobs.
scheduler: greedy
show-failed-logs: true # a failed job's log is the line that says what is wrong
