# Builds libbraid.a.
#
#   make [install] [PREFIX=DIR] [BUILD=DIR] [MPICC=...] [CFLAGS=...]
#
#   shared=yes       libbraid.so too
#   sequential=yes   without MPI, by CC; programs then define braid_SEQUENTIAL
#   extensions=no    XBraid's API alone, without braid_ext.h
#
# CPPFLAGS may set braid_FMANGLE and the other switches of the Fortran interface; see braid.h.

MPICC  ?= mpicc
CFLAGS ?= -O2 -g
PREFIX ?= /usr/local
BUILD  ?= build

API_VERSION := 3.1
SONAME      := libbraid.so.0

HEADERS   := $(wildcard include/*)
OBJECTS   := $(patsubst src/%.c,$(BUILD)/%.o,$(wildcard src/*.c))
OBJECTS   += $(patsubst fortran/%.c,$(BUILD)/fortran_%.o,$(wildcard fortran/*.c))
LIBRARIES := $(BUILD)/libbraid.a
COMPILER  := $(MPICC)

ifeq ($(sequential),yes)
  COMPILER := $(CC)
  DEFINES  := -Dbraid_SEQUENTIAL
endif
ifeq ($(shared),yes)
  LIBRARIES += $(BUILD)/$(SONAME)
  RPATH     := -Wl,-rpath,$${libdir}
endif
ifeq ($(extensions),no)
  HEADERS := $(filter-out include/braid_ext.h,$(HEADERS))
  RENAMES := ${shell sed -n 's/^[a-z].*[ *]\(braid_[A-Za-z]*\)(.*/-D\1=xb_\1/p' include/braid_ext.h}
endif

COMPILE := $(COMPILER) -std=c11 -fPIC -Iinclude $(DEFINES) $(RENAMES) $(CPPFLAGS) $(CFLAGS)

all: $(LIBRARIES)

$(BUILD)/libbraid.a: $(OBJECTS)
	rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/$(SONAME): $(OBJECTS) packaging/exports.map
	$(COMPILER) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(SONAME) \
	  -Wl,--version-script=packaging/exports.map $(OBJECTS) -lm -o $@

$(BUILD)/%.o: src/%.c $(wildcard include/*.h src/*.h) $(BUILD)/compiler
	$(COMPILE) -c $< -o $@

# The Fortran interface is written in C, so it needs no Fortran compiler.
$(BUILD)/fortran_%.o: fortran/%.c $(wildcard include/*.h fortran/*.h) $(BUILD)/compiler
	$(COMPILE) -c $< -o $@

# Objects of two MPI libraries must never mix, so a change of compiler rebuilds everything.
$(BUILD)/compiler: FORCE
	@mkdir -p $(BUILD)
	@found=$$(command -v $(firstword $(COMPILER))) || \
	  { echo "$(firstword $(COMPILER)) not found: install MPI, set MPICC, or use sequential=yes" >&2; \
	    exit 1; }; \
	  { echo "$$found"; echo "$(COMPILE) $$($(COMPILER) -show 2>/dev/null)"; } > $@.new; \
	  if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

TO   = "$(DESTDIR)$(PREFIX)"
FILL = sed -e 's|@VERSION@|$(API_VERSION)|' -e 's|@DEFINES@|$(DEFINES)|' -e 's|@RPATH@|$(RPATH)|' \
           -e 's|@SONAME@|$(SONAME)|' -e "s|@COMPILER@|$$(head -n 1 $(BUILD)/compiler)|"

# braid/ has it all in one folder, as XBraid's source tree does. What an earlier install with other
# options has left would go with the wrong library, and is removed.
install: $(LIBRARIES)
	mkdir -p $(TO)/include $(TO)/lib/pkgconfig $(TO)/lib/cmake/braid $(TO)/braid
	rm -f $(TO)/lib/libbraid.so $(TO)/lib/$(SONAME) $(TO)/include/braid_ext.h $(TO)/braid/braid_ext.h
	cp $(HEADERS) $(TO)/include
	cp $(LIBRARIES) $(TO)/lib
	$(if $(RPATH),ln -s $(SONAME) $(TO)/lib/libbraid.so)
	ln -sf $(addprefix ../,$(HEADERS) lib/libbraid.a) $(TO)/braid
	$(FILL) packaging/braid.pc.in > $(TO)/lib/pkgconfig/braid.pc
	$(FILL) packaging/braid-config.cmake.in > $(TO)/lib/cmake/braid/braid-config.cmake
	$(FILL) packaging/braid-config-version.cmake.in > $(TO)/lib/cmake/braid/braid-config-version.cmake

clean:
	rm -f $(OBJECTS) $(BUILD)/libbraid.a $(BUILD)/$(SONAME) $(BUILD)/compiler

.PHONY: all install clean FORCE
