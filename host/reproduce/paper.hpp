#pragma once

#include <map>
#include <string>
#include <vector>

#include "datasets/simulator.hpp"
#include "reports/analysis/comparison.hpp"

namespace eegsweep::host {

struct PaperDataset {
  /// As epoch files state it.
  std::string name;
  /// A regular expression for the sessions that the paper uses.
  std::string sessions;
  /// Tables that every sweep on this data set gets.
  std::string preamble;
  /// The key `dataset` under which its original files are read, if it has no epoch files.
  std::string preset = {};
  /// Whether any data set with the stand-in's number of classes serves.
  bool is_any = false;
  /// A stand-in of the same layout, and the names of its subjects and sessions.
  datasets::Simulation stand_in = {};
  std::vector<std::string> subjects = {}, stand_in_sessions = {};
};

/// A figure of a paper, or a table that needs more than the result rows.
struct PaperFigure {
  /// One of those in paper_figures.cpp, or "scaling".
  std::string kind;
  std::string title, note;
  std::vector<std::string> methods;
  /// The paper's subject, or empty for all. Where the data lack it, the first stands in.
  std::string subject;
};

/// One of a paper's sweep files on one of its data sets.
struct Experiment {
  std::string name;
  PaperDataset dataset;
  /// The sweep file, less its [data].
  std::string sweep;
  std::vector<reports::PublishedTable> tables;
  std::vector<PaperFigure> figures = {};
};

/// A paired t-test, over the subjects of all data sets, of a method's errors against each data set's
/// runner-up.
struct RunnerUpTest {
  std::string title, method, p;
};

struct Paper {
  std::string name, citation, note;
  std::vector<Experiment> experiments;
  RunnerUpTest runner_up = {};
};

/// Those of the folder papers/, which is compiled into the program.
std::vector<Paper> shipped_papers();

}  // namespace eegsweep::host
