#include "cli/picture.h"

#include "report/zones.h"

// The shapes get this share of the budget, and so many seconds at most: for a picture, and in a
// shard that may never be drawn.
#define PICTURE_SHARE 0.1
#define PICTURE_SECONDS 1.0
#define SHARD_SHARE 0.02
#define SHARD_SECONDS 0.03

// The default axes depend on the verdicts. So many specs are tried as the one that fares worst.
enum { MOST_SPECS = 16 };

static void add_axes(VerifyPicture *picture, const Plan *plan, PlotAxes axes) {
    for (int i = -1; i < axes.count && axes.x != PLOT_SCHEDULE; i++) {
        int column = i < 0 ? axes.x : axes.y[i];
        picture->states |= column >= 0 && column < 32 ? 1U << column : 0;
    }
    picture->shows_plane |=
        axes.x >= 0 && axes.x < plan->state_count && axes.y[0] < plan->state_count;
}

static void add_default_axes(VerifyPicture *picture, const Plan *plan, FigureStyle style) {
    Result blank;
    if (result_init(&blank, plan) && zones_add(&blank, plan)) {
        add_axes(picture, plan, plot_default_axes(&blank, &style));
        for (int s = 0; s < blank.spec_count && s < MOST_SPECS; s++) {
            blank.specs[s].verdict = VERDICT_FALSIFIED;
            add_axes(picture, plan, plot_default_axes(&blank, &style));
            blank.specs[s].verdict = VERDICT_UNKNOWN;
        }
    }
    result_clear(&blank);
}

VerifyPicture picture_wish(const Outputs *outputs, const Plan *plan, double budget) {
    const Options *options = outputs->options;
    bool has_figure = options->outputs[OUTPUT_PLOT] != NULL;
    bool has_page = options->outputs[OUTPUT_REPORT] != NULL;
    // A result file can be drawn later, in any plane.
    bool has_file = options->outputs[OUTPUT_JSON] != NULL;
    VerifyPicture picture = {.shows_plane = has_page || has_file};
    if (has_figure || has_page || (has_file && options->library->run.samples > 0)) {
        picture.seconds = real_min(PICTURE_SHARE * budget, PICTURE_SECONDS);
    } else if (has_file && options->library->run.shard_count > 1 &&
               options->library->run.samples != 0) {
        picture.seconds = real_min(SHARD_SHARE * budget, SHARD_SECONDS);
    } else {
        return picture;
    }
    if (outputs->axes.count > 0) {
        add_axes(&picture, plan, outputs->axes);
    } else {
        add_default_axes(&picture, plan, options_style(options->library));
    }
    return picture;
}
