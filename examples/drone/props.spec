param reserve: real = 20

property Reserve:
    always battery() >= reserve, "the battery is down to its reserve"
