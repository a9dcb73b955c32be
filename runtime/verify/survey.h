// Sums up how the findings stand, for the schedule and for the progress line.
#ifndef NFL_SURVEY_H
#define NFL_SURVEY_H

#include "schedule/schedule.h"
#include "solver/search/query.h"
#include "verify/findings.h"
#include "verify/verify.h"

ScheduleSurvey survey_sets(Findings *findings, const Query *tree);

// All but the time and the map's share.
VerifyProgress survey_progress(Findings *findings);

#endif
