/* The scalar types, the struct tags, and the system headers that programs rely on getting. */
#include "braid_defs.h"

#define IS(a, b) _Static_assert(_Generic((a *)0, b *: 1, default: 0), #a)

static int show(const char *text) { return strlen(text) < INT_MAX ? puts(text) : EXIT_FAILURE; }

#include "_braid.h"

IS(braid_Int, int);
IS(braid_Real, double);
IS(braid_Byte, char);
IS(braid_MPI_Comm, int);
IS(braid_App, struct _braid_App_struct *);
IS(braid_Vector, struct _braid_Vector_struct *);
IS(_braid_Vector, struct _braid_Vector_struct);
IS(braid_Core, struct _braid_Core_struct *);
IS(braid_Status, struct _braid_Status_struct *);
IS(braid_AccessStatus, struct _braid_AccessStatus_struct *);
IS(braid_StepStatus, struct _braid_StepStatus_struct *);
IS(braid_SyncStatus, struct _braid_SyncStatus_struct *);
IS(braid_CoarsenRefStatus, struct _braid_CoarsenRefStatus_struct *);
IS(braid_BufferStatus, struct _braid_BufferStatus_struct *);
IS(braid_ObjectiveStatus, struct _braid_ObjectiveStatus_struct *);
_Static_assert(braid_MPI_REAL == MPI_DOUBLE && braid_MPI_INT == MPI_INT, "MPI types");
_Static_assert(MPI_COMM_WORLD == 0 && MPI_COMM_NULL == -1, "communicators");

int main(void) { return show(sqrt(sizeof(va_list)) > 0 ? "declared" : "") < 0; }
