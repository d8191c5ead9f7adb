#pragma once

#include <map>
#include <string>
#include <vector>

#include "reports/analysis/comparison.hpp"

namespace eegsweep::host {

struct PaperDataset {
  /// As epoch files state it.
  std::string name;
  /// A regular expression for the sessions that the paper uses.
  std::string sessions;
  /// Tables that every sweep on this data set gets.
  std::string preamble;
};

/// One of a paper's sweep files on one of its data sets.
struct Experiment {
  std::string name;
  PaperDataset dataset;
  /// The sweep file, less its [data].
  std::string sweep;
  std::vector<reports::PublishedTable> tables;
};

struct Paper {
  std::string name, citation, note;
  std::vector<Experiment> experiments;
};

/// Those of the folder papers/, which is compiled into the program.
std::vector<Paper> shipped_papers();

}  // namespace eegsweep::host
