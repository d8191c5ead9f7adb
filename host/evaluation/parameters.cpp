#include "host/evaluation/parameters.hpp"

namespace eegsweep::host {

std::vector<Parameter> evaluation_parameters() {
  using Kind = Parameter::Kind;
  const Parameter folds{"folds", Kind::integer, 5.0, "stratified folds", 2, 10'000};
  const Parameter repeats{"repeats", Kind::integer, 1.0, "times the folds are drawn", 1, 1000};
  const Parameter split = choice("split", "how the trials fall into folds",
                                 {{"shuffled", "at random", {folds, repeats}},
                                  {"unshuffled", "each class's trials in blocks, in their order", {folds}},
                                  {"by-run", "each run is a fold"}});
  const Parameter calibration{"calibration",
                              Kind::number,
                              0.0,
                              "the share of the tested session's trials, its earliest, that train instead",
                              0,
                              0.99};
  const Parameter sizes{"calibration_sizes",
                        Kind::integer,
                        std::string("all"),
                        "a list of calibration trials per class, for a curve",
                        1,
                        1e6,
                        {{"all", "the whole share"}}};
  const Parameter recenter{"recenter", Kind::flag, false,
                           "whiten each session by the Riemannian mean of its training trials"};
  const Parameter train_on{"train_on", Kind::name, std::string("others"),
                           "the sessions that train: others, first, earlier, or a regular expression"};
  const Parameter calibrate_on{"calibrate_on", Kind::name, std::string("first"),
                               "the sessions that precede the replay: first, none, or a regular expression"};
  const Parameter course{"time_course",  Kind::interval,
                         Interval{0, 4}, "the seconds from the cue within which the window slides",
                         -1e3,           1e3};
  const Parameter step{"time_step", Kind::number, 0.1, "the seconds by which it slides", 0.01, 1e3};
  const Parameter nested{"nested", Kind::flag, false,
                         "also score the choice of the best configuration inside each training fold"};
  return {
      choice("scheme", "which trials train and which test",
             {{"within-session", "cross-validation within each session", {split, nested}},
              {"pooled-sessions", "cross-validation over all sessions of a subject", {split, nested}},
              {"pooled-subjects", "cross-validation over all trials of a data set", {split, nested}},
              {"cross-session",
               "each session is tested on a model of the subject's other sessions",
               {train_on, calibration, sizes, recenter, nested}},
              {"cross-subject",
               "each session is tested on a model of the data set's other subjects",
               {calibration, sizes, recenter, nested}},
              {"cross-dataset",
               "each session is tested on a model of the other data sets",
               {calibration, sizes, recenter, nested}},
              {"online",
               "a session is replayed, and each trial is classified and then learnt",
               {calibrate_on, calibration, course, step}}}),
      {"train_sizes",
       Kind::integer,
       std::string("all"),
       "a list of training trials per class, for a learning curve",
       1,
       1e6,
       {{"all", "every training trial"}}},
      choice("score", "what ranks, chooses and tests the configurations",
             {{"auto", "accuracy, or balanced accuracy if a session's classes are more uneven than 60:40"},
              {"accuracy", "the share of correct trials"},
              {"balanced_accuracy", "the mean of the classes' recalls"},
              {"auc", "the area under the ROC curve"},
              {"kappa", "Cohen's kappa"}}),
      {"permutations", Kind::integer, 0.0,
       "searches on labels shuffled within runs, for an exact test against chance", 0, 100'000},
      {"seed", Kind::integer, 0.0, "scikit-learn's random_state", 0, 4'294'967'295},
      {"inner_folds", Kind::integer, 10.0, "folds of any cross-validation within a training fold", 2, 1000}};
}

InnerFolds inner_folds_of(const EvaluationSpec& spec) {
  return {spec.settings.integer("inner_folds"),
          static_cast<std::uint32_t>(spec.settings.number("seed")),
          {},
          reports::score_named(spec.settings.text("score"))};
}

TimeCourse time_course_of(const EvaluationSpec& spec) {
  if (!spec.settings.has("time_course")) return {};
  return {spec.settings.interval("time_course"), spec.settings.number("time_step")};
}

void check_keys_agree(const EvaluationSpec& spec) {
  if (!spec.settings.has("calibration") || spec.settings.number("calibration") > 0) return;
  if (spec.sizes_calibration)
    spec.origins.of("calibration_sizes")
        .refuse("calibration_sizes draws from the calibration share; set one aside, as in calibration = 0.5");
  if (spec.recenter()) {
    spec.origins.of("recenter")
        .refuse(
            "recenter needs trials of the tested session, and test trials must not serve; set aside a share "
            "of them, as in calibration = 0.2");
  }
  if (spec.settings.is("calibrate_on", "none")) {
    spec.origins.of("calibrate_on")
        .refuse(
            "with calibrate_on = \"none\" no trial precedes the replay; set aside a share of the session, as "
            "in calibration = 0.2");
  }
}

}  // namespace eegsweep::host
