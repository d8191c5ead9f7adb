#pragma once

#include "host/compute/workspace.hpp"
#include "host/reproduce/paper.hpp"
#include "reports/document/document.hpp"

namespace eegsweep::host {

/// An experiment that has been run.
struct FinishedExperiment {
  const Study& study;
  Workspace& workspace;
  const reports::Runs& runs;
};

/// Adds our version of a paper's figure. `name` starts the names of its exports, and `title` its captions.
void add_paper_figure(const PaperFigure& figure, const FinishedExperiment& experiment,
                      const std::string& name, const std::string& title, reports::Document& document);

}  // namespace eegsweep::host
