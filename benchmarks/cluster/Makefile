# Builds ks_solve from the package's own sources, with the flags of setup.py.
#   make MPICC=smpicc SIMD=avx2 BUILD=DIR

ROOT  := ../..
MPICC ?= mpicc
SIMD  ?= portable
BUILD ?= $(ROOT)/build/cluster/$(notdir $(MPICC))-$(SIMD)

FLAGS    := -O3 -ffp-contract=fast -fno-math-errno -Wno-psabi -fPIC
INLINING := -flto --param=max-inline-insns-auto=200 --param=inline-unit-growth=200
# CFLAGS come last, so that -O0 -fno-lto gives a quick build.
INLINING += $(CFLAGS)
# With -iquote, <mpi.h> is the library's and not the bridge to mpi4py.
BINDINGS := $(ROOT)/pybraid/_native/bindings $(ROOT)/pybraid/_native/bindings/nested
FLAGS += $(addprefix -iquote ,$(BINDINGS)) -I$(ROOT)/pybraid/_native/kernels -I$(ROOT)/xbraid/include
FLAGS += -DKERNELS=pybraid_kernels_$(SIMD)

SOURCES := ks_solve.c cycles.c nested.c job.c differences.c
SOURCES += $(wildcard $(addsuffix /*.c,$(BINDINGS)) $(ROOT)/xbraid/src/*.c)
HEADERS := $(wildcard *.h $(addsuffix /*.h,$(BINDINGS)) $(ROOT)/xbraid/*/*.h)

ifeq ($(notdir $(MPICC)),smpicc)
# SMPI's helpers would replace malloc and the clock with slower ones, and charge us for them.
FLAGS   += -DSMPI_HELPERS_H
SOURCES += simulated_calls.c
endif

vpath %.c $(ROOT)/pybraid/_native/kernels $(BINDINGS) $(ROOT)/xbraid/src
OBJECTS := $(patsubst %.c,$(BUILD)/%.o,$(notdir $(SOURCES)))

$(BUILD)/ks_solve: $(OBJECTS) $(BUILD)/kernels.o
	$(MPICC) $(FLAGS) $(INLINING) -Wl,-Bsymbolic $^ -lm -o $@

$(BUILD)/%.o: %.c $(HEADERS) $(ROOT)/pybraid/_native/kernels/stepper.h | $(BUILD)
	$(MPICC) $(FLAGS) $(INLINING) -fno-semantic-interposition -c $< -o $@

$(BUILD)/kernels.o: $(wildcard $(ROOT)/pybraid/_native/kernels/*) | $(BUILD)
	$(MPICC) $(FLAGS) $(CFLAGS) -c $(ROOT)/pybraid/_native/kernels/variant_$(SIMD).c -o $@

$(BUILD):
	mkdir -p $@
