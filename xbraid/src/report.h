/* What a solve prints and logs as it goes. Only rank 0 of the world writes. */
#ifndef XB_REPORT_H
#define XB_REPORT_H

#include "refine.h"

/* What stands above the iterations of an adjoint. */
void xb_print_heading(const Core *core);
void xb_print_iteration(const Core *core, Refined refined);
/* Takes the norms at this rank's level-0 C-points; collective in time. */
void xb_print_point_norms(const Core *core, const double *norms);

void xb_open_cycle_log(Core *core);
void xb_log_move(const Core *core, int level);
void xb_close_cycle_log(Core *core);

#endif
