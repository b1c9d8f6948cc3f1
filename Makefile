BIN := .venv/bin
# One BLAS thread each, or tests that run side by side would fight for the cores.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -p no:pytest-blender
# A Blender with a window that has SciPy and pytest, for `make test-desktop` and `make pictures`.
BLENDER ?= ../shared/tools/desktop-blender
# The tests start Python hundreds of times, and each would otherwise compile every module again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: setup demo check check-unit check-blender test test-desktop lint zip docs pictures blenders wheels

setup: .venv/.ready

.venv/.ready: pyproject.toml scripts/setup.sh
	scripts/setup.sh
	touch $@

demo: setup
	$(BIN)/artirig demo -o out

tests/support/browser/node_modules: tests/support/browser/package.json scripts/setup_browser.sh | setup
	scripts/setup_browser.sh
	touch -c $@

blenders:
	scripts/setup_blenders.sh

wheels: setup
	$(BIN)/python scripts/build_zip.py --wheels

# The quick checks, side by side. They need no real data, no browser and no second Blender.
check: setup .typecheck/.ready
	$(MAKE) --no-print-directory --keep-going --jobs 3 check-blender check-unit lint

check-unit: setup
	$(PYTEST) -q --without-bpy tests/unit

check-blender: setup
	$(PYTEST) -q -m 'not slow' tests/blender

# Everything. Files are handed out in this order, so that no long one is left for the end.
test: check-unit wheels blenders tests/support/browser/node_modules
	$(PYTEST) -n 2 --dist loadfile --no-loadscope-reorder tests/release tests/corpus tests/blender

test-desktop: wheels
	@command -v $(BLENDER) >/dev/null || { echo "There is no $(BLENDER). Name yours: make $@ BLENDER=..." >&2; exit 1; }
	$(BIN)/pytest --blender-executable $(BLENDER) tests/blender/test_operators.py tests/corpus/test_operators.py

# The stubs of fake-bpy-module must stay out of the environment that runs bpy.
.typecheck/.ready: | setup
	$(BIN)/python -m venv .typecheck
	.typecheck/bin/pip install --quiet 'mypy==2.4.*' fake-bpy-module==20260501 'numpy==2.2.*'
	touch $@

# mypy needs the folder to bear the package's name.
lint: setup .typecheck/.ready
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	ln -sfn .. .typecheck/artirig
	cd .typecheck && bin/mypy --config-file ../pyproject.toml --package artirig

docs: setup
	$(BIN)/python scripts/reference.py
	NO_MKDOCS_2_WARNING=1 $(BIN)/mkdocs build --strict

pictures: setup wheels
	$(BIN)/python scripts/gallery.py
	$(BIN)/python scripts/pictures.py $(BLENDER)

zip: setup
	$(BIN)/python scripts/build_zip.py
