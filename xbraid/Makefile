# Builds libbraid.a.  make [install] [PREFIX=DIR] [MPICC=...] [CFLAGS=...] [BUILD=DIR]

MPICC  ?= mpicc
CFLAGS ?= -O2 -g
PREFIX ?= /usr/local
BUILD  ?= build

COMPILE := $(MPICC) -std=c11 -fPIC -Iinclude $(CPPFLAGS) $(CFLAGS)
OBJECTS := $(patsubst src/%.c,$(BUILD)/%.o,$(wildcard src/*.c))

$(BUILD)/libbraid.a: $(OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/%.o: src/%.c $(wildcard include/*.h src/*.h) $(BUILD)/compiler
	$(COMPILE) -c $< -o $@

# Objects of two MPI libraries must never mix, so a change of compiler rebuilds everything.
$(BUILD)/compiler: FORCE
	@mkdir -p $(BUILD)
	@found=$$(command -v $(firstword $(MPICC))) || \
	  { echo "$(firstword $(MPICC)) not found: install MPI, or set MPICC" >&2; exit 1; }; \
	  line="$$found $(COMPILE) $$($(MPICC) -show 2>/dev/null)"; \
	  echo "$$line" | cmp -s - $@ || echo "$$line" > $@

install: $(BUILD)/libbraid.a
	mkdir -p "$(DESTDIR)$(PREFIX)/include" "$(DESTDIR)$(PREFIX)/lib"
	cp include/*.h "$(DESTDIR)$(PREFIX)/include"
	cp $< "$(DESTDIR)$(PREFIX)/lib"

clean:
	rm -f $(OBJECTS) $(BUILD)/libbraid.a $(BUILD)/compiler

.PHONY: install clean FORCE
