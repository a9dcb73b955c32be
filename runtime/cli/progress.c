#include "cli/progress.h"

#include "report/decimal.h"

#include <sys/ioctl.h>

enum { BAR = 12 };

static const double seconds_between_lines = 0.1;

static int line_width(FILE *stream) {
    struct winsize size = {0};
    bool known = ioctl(fileno(stream), TIOCGWINSZ, &size) == 0 && size.ws_col > 0;
    return known ? size.ws_col : 80;
}

void progress_draw(void *context, const VerifyProgress *now) {
    Progress *progress = context;
    if (now->seconds < progress->drawn_at + seconds_between_lines) {
        return;
    }
    progress->drawn_at = now->seconds;
    char open[48] = "";
    if (!isnan(now->undecided_share)) {
        (void)snprintf(open, sizeof open, "  %.1f%% undecided", 100 * now->undecided_share);
    } else if (now->undecided_specs > 0) {
        (void)snprintf(open, sizeof open, "  %d spec%s undecided", now->undecided_specs,
                       now->undecided_specs == 1 ? "" : "s");
    }
    char sets[80] = "";
    if (isnan(now->undecided_share)) {
        (void)snprintf(sets, sizeof sets, "  step %d of %d  error %s", now->step, progress->horizon,
                       decimal_up(now->volume_error, 5).text);
    }
    int filled = (int)real_clamp(BAR * now->seconds / progress->budget, 0, BAR);
    char line[256];
    (void)snprintf(line, sizeof line, "[%-*.*s] %.1f of %g s%s%s", BAR, filled,
                   "============", now->seconds, progress->budget, sets, open);
    // A line that wrapped could not be rewritten.
    (void)fprintf(progress->stream, "\r%.*s\033[K", line_width(progress->stream) - 1, line);
}

void progress_erase(Progress *progress) {
    if (progress->drawn_at > 0) {
        (void)fputs("\r\033[K", progress->stream);
        progress->drawn_at = 0;
    }
}
