# Each target first makes the environment that it needs, in .venv.
PYTHON ?= python3
BIN := .venv/bin
READY := .venv/.ready
EXAMPLES := taxi service_robot workshop courier drone
MINIMAL := taxi service_robot
TAXI := $(BIN)/python build/taxi_checker.py examples/taxi/problem.pddl examples/taxi/found.plan

.PHONY: demo test test-long test-ros lint types generated bench

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --editable .
	touch $@

$(READY)-dev: $(READY)
	$(BIN)/pip install --quiet --editable '.[dev,planner,prove,up]'
	touch $@

# ROS's wheels put an old lark (lark-parser) over ours, so they get their own place.
build/ros/.ready: pyproject.toml
	$(PYTHON) -m venv build/ros
	build/ros/bin/pip install --quiet --editable '.[ros]' pytest hypothesis
	touch $@

demo: $(READY)
	@mkdir -p build
	$(BIN)/plancompile examples/taxi/domain.pddl examples/taxi/props.spec -o build/taxi_checker.py
	@printf '\n== Enough fuel, and trips shared fairly\n'
	@$(TAXI) --config examples/taxi/config.json
	@printf '\n== Fuel for two steps only\n'
	@$(TAXI) --config examples/taxi/low-fuel.json; test $$? = 1
	@printf '\n== Too few trips for the female driver\n'
	@$(TAXI) --config examples/taxi/unfair.json; test $$? = 1

test: lint types
	$(BIN)/pytest -n auto

test-long: $(READY)-dev
	$(BIN)/pytest -n auto -m long -rP

# The node over real ROS, and the compiler under that old lark.
test-ros: build/ros/.ready
	build/ros/bin/pytest tests/adapters/test_ros.py tests/test_examples.py tests/spec

lint: $(READY)-dev
	$(BIN)/ruff check .
	$(BIN)/black --check --quiet compiler templates generated examples benchmarks tests .ci

# mypy cannot follow the mapping from folders to packages, so it gets a copy.
types: $(READY)-dev
	rm -rf build/types && mkdir -p build/types
	cp -r compiler build/types/plancompile && cp -r templates build/types/plancompile/
	MYPYPATH=build/types $(BIN)/mypy --strict build/types/plancompile generated examples benchmarks .ci/*.py

generated: $(READY)
	$(foreach name,$(EXAMPLES),$(BIN)/plancompile examples/$(name)/domain.pddl examples/$(name)/props.spec -o generated/$(name)_checker.py &&) true
	$(foreach name,$(MINIMAL),$(BIN)/plancompile examples/$(name)/domain.pddl examples/$(name)/props.spec --minimal -o generated/$(name)_minimal.py &&) true

# For example: make bench ARGS='--planned ../shared/planned --only planned'
bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)
