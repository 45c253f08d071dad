"""The checker's command line: first its options."""

_FLAGS = {
    "--json": "print one line of JSON for each plan",
    "--world": "show the atoms that hold after the last step carried out",
    "--strict": "refuse a step that adds and deletes the same atom",
    "--serve": "be a live monitor: answer JSON requests on standard input",
    "--config FILE": "the spec's params and starting vars, as JSON",
    "--sensors FILE": "sensor readings: line k is a JSON object for step k",
    "--trace FILE": "write each step and the verdict, as JSON Lines",
    "--state FILE": "with --serve: keep the state here, and resume from it",
    "--epsilon E": "the least gap between durative events that interfere (0.001)",
    "--jobs N": "check plans in N processes",
}
