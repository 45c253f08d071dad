var carried[robot]: real = 0

property Load:
    before fetch(r, c):
        carried[r] += weight(c)
        require carried[r] <= 10, "{r} has carried enough for today"
