# The compiled code of this folder, as one module. read.pxi explains the reading.

include "cells.pxi"
include "float_noise.pxi"
include "recurrence.pxi"
include "steps.pxi"
include "heaps.pxi"
include "limits.pxi"
include "spikes.pxi"
include "toward_zero.pxi"
include "read.pxi"
