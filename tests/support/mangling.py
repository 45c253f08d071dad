"""Small random damage to a text."""

import re

JUNK = [
    "(",
    ")",
    "()",
    "(())",
    "-",
    "?",
    '"',
    "`",
    "{",
    "}",
    ":",
    "\n",
    "\t",
    "\0",
    "é",
    "1e999",
    "-1",
    "=",
    "[",
    ",",
    ";",
    "and",
    "either",
    "at",
    "preference",
]


def mangle(text, random):
    pieces = re.findall(r"\s+|[\w?:.-]+|.", text)
    for _ in range(random.choice([1, 1, 1, 2, 4])):
        at = random.randrange(len(pieces))
        innermost = re.findall(r"\([^()]*\)", text) or JUNK
        choices = [
            [],
            [random.choice(JUNK)],
            [random.choice(pieces)],
            [f" {random.choice(innermost)} "],
        ]
        pieces[at : at + random.choice([0, 1, 1, 1, 3])] = random.choice(choices)
        pieces = pieces or [""]
    return "".join(pieces)
