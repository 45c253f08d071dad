"""Clock: what durative steps and the passing of time add to a monitor."""
