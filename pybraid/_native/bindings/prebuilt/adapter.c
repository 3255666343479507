#define PYBRAID_ADAPTER_ITSELF
#include "adapter.h"

static _Thread_local char *captured = NULL;

char *prebuilt_capture_errors(char *text) {
  char *previous = captured;
  captured = text;
  return previous;
}

int prebuilt_lacks(const char *what) {
  const char *reason = "needs pybraid's own core, but pybraid was installed with XBRAID_DIR";
  if (captured) snprintf(captured, braid_ERROR_LENGTH, "%s %s", what, reason);
  else fprintf(stderr, "Braid error: %s %s\n", what, reason);
  return braid_ERROR_ARG;
}

int prebuilt_drive(braid_Core core) {
  pybraid_note_driven(core);
  int code = braid_Drive(core);
  fflush(stdout); /* before Python prints again */
  return code;
}

/* XBraid crashes in destroying a core that has not run. Such a core holds no vectors, and stays. */
int prebuilt_destroy(braid_Core core) {
  return pybraid_forget_driven(core) ? braid_Destroy(core) : 0;
}

/* To XBraid, 0 is no limit at all. */
int prebuilt_set_max_iter(braid_Core core, int iterations) {
  if (iterations == 0) return prebuilt_lacks("an iteration limit of 0");
  return braid_SetMaxIter(core, iterations);
}

int prebuilt_split(void **world, int px, void **comm_x, void **comm_t) {
  *comm_x = *comm_t = NULL;
  if (!*world) return 0;
  MPI_Comm whole = pybraid_native(*world), space, time;
  int code = braid_SplitCommworld(&whole, px, &space, &time);
  *comm_x = pybraid_wrapped(space), *comm_t = pybraid_wrapped(time);
  return code;
}
