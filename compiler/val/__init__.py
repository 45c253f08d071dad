"""`plancompile-val`: our verdicts, in the words that scripts expect from VAL."""
