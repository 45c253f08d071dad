sensor fuel(): real
param reserve: real = 0.5

property Range:
    before drive(here, there):
        let need = litres(here, there) + reserve
        require fuel() >= need, "{there} takes {need} litres, and {fuel()} are left"
