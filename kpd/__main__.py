from kpd.cli.main import run

run()
