/* $V4L2_MOCK_ROOT, which names the server's folder. Where it is empty, the library shows nothing. */
#ifndef V4L2_MOCK_ENVIRONMENT_H
#define V4L2_MOCK_ENVIRONMENT_H

#include "prelude.h"

#define ROOT_VARIABLE "V4L2_MOCK_ROOT"

/* NULL if the variable is empty, or was never set. */
const char *overlay_root(void);
const char *find_variable(char *const environment[], const char *name);

#endif
