from plancompile.cli import run

run()
