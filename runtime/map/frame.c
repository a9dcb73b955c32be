#include "map/frame.h"

#include "solver/deadline.h"

bool frame_out_of_time(const Frame *frame) {
    return deadline_now() >= frame->deadline;
}

double frame_volume(const Frame *frame, const Interval *box) {
    double volume = 1;
    for (int i = 0; i < frame->axis_count; i++) {
        Interval side = box[frame->axes[i]];
        Interval whole = frame->whole[frame->axes[i]];
        double scale = whole.hi - whole.lo < INFINITY ? 1 : 0.5;
        volume *= (scale * side.hi - scale * side.lo) / (scale * whole.hi - scale * whole.lo);
    }
    return volume;
}
