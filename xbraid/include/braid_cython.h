/* The C part of braid.pyx. The first exception of a callback is set aside, so that the next
 * callback starts without one, and is raised when the library returns. */
#ifndef BRAID_CYTHON_H
#define BRAID_CYTHON_H

#include <Python.h>

#include "braid_test.h"

typedef struct {
  _braid_Guard guard, *outer;
  PyObject *type, *value, *traceback;
} _braid_PyGuard;

static inline braid_Int _braid_PySetAside(_braid_Guard *guard) {
  _braid_PyGuard *self = (_braid_PyGuard *)guard;
  PyGILState_STATE gil = PyGILState_Ensure();
  int failed = PyErr_Occurred() != NULL;
  if (failed && self->type) PyErr_Clear();
  else if (failed) PyErr_Fetch(&self->type, &self->value, &self->traceback);
  PyGILState_Release(gil);
  return failed;
}

static inline void _braid_PyRestore(_braid_PyGuard *self, int print) {
  PyGILState_STATE gil;
  if (!self->type) return;
  gil = PyGILState_Ensure();
  PyErr_Restore(self->type, self->value, self->traceback);
  self->type = NULL;
  if (print) PyErr_WriteUnraisable(NULL);
  PyGILState_Release(gil);
}

static inline void _braid_PyReport(_braid_Guard *guard) {
  _braid_PyRestore((_braid_PyGuard *)guard, 1);
}

static inline void _braid_PyEnter(void) {
  _braid_PyGuard *self = _braid_CTAlloc(_braid_PyGuard, 1);
  if (!self) Py_FatalError("out of memory");
  self->guard.failed = _braid_PySetAside;
  self->guard.report = _braid_PyReport;
  self->outer = _braid_SetGuard(&self->guard);
}

static inline braid_Int _braid_PyLeave(braid_Int result) {
  _braid_PyGuard *self = (_braid_PyGuard *)_braid_SetGuard(NULL);
  _braid_SetGuard(self->outer);
  _braid_PyRestore(self, 0);
  free(self);
  return result;
}

/* The functions that run callbacks. A function, unlike a macro, also serves through a pointer. */
#define _braid_PY_GUARDED(call) _braid_PyLeave((_braid_PyEnter(), call))
static inline braid_Int _braid_PyDrive(braid_Core core) {
  return _braid_PY_GUARDED(braid_Drive(core));
}
static inline braid_Int _braid_PyDestroy(braid_Core core) {
  return _braid_PY_GUARDED(braid_Destroy(core));
}
#define braid_TestInitAccess(...) _braid_PY_GUARDED(braid_TestInitAccess(__VA_ARGS__))
#define braid_TestClone(...) _braid_PY_GUARDED(braid_TestClone(__VA_ARGS__))
#define braid_TestSum(...) _braid_PY_GUARDED(braid_TestSum(__VA_ARGS__))
#define braid_TestResidual(...) _braid_PY_GUARDED(braid_TestResidual(__VA_ARGS__))
#define braid_TestSpatialNorm(...) _braid_PY_GUARDED(braid_TestSpatialNorm(__VA_ARGS__))
#define braid_TestBuf(...) _braid_PY_GUARDED(braid_TestBuf(__VA_ARGS__))
#define braid_TestCoarsenRefine(...) _braid_PY_GUARDED(braid_TestCoarsenRefine(__VA_ARGS__))
#define braid_TestAll(...) _braid_PY_GUARDED(braid_TestAll(__VA_ARGS__))
#define braid_TestInnerProd(...) _braid_PY_GUARDED(braid_TestInnerProd(__VA_ARGS__))
#define braid_TestDelta(...) _braid_PY_GUARDED(braid_TestDelta(__VA_ARGS__))

#endif
