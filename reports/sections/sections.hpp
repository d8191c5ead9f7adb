#pragma once

// The parts of a sweep's report, in their order. Each adds nothing where the results give it nothing to show.

#include "reports/analysis/analysis.hpp"
#include "reports/document/document.hpp"

namespace eegsweep::reports {

void add_data_warning(const Analysis& analysis, Document& document);
void add_answer(const Analysis& analysis, Document& document);
void add_ranking(const Analysis& analysis, Document& document);
void add_tests(const Analysis& analysis, Document& document);
void add_subjects(const Analysis& analysis, Document& document);
void add_tuning(const Analysis& analysis, Document& document);
void add_parameters(const Analysis& analysis, Document& document);
void add_selections(const Analysis& analysis, Document& document);
void add_rhythms(const Analysis& analysis, Document& document);
void add_time(const Analysis& analysis, Document& document);
void add_methods(const Analysis& analysis, Document& document);
void add_data_quality(const Analysis& analysis, Document& document);
void add_provenance(const Analysis& analysis, Document& document);

}  // namespace eegsweep::reports
