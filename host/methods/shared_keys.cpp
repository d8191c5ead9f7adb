#include "host/methods/shared_keys.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

namespace eegsweep::host {

Parameter tunable(const char* name, double fallback, const char* help, double most,
                  std::vector<double> candidates, double least) {
  const std::string tried = fmt::format("one of {}, by inner accuracy", fmt::join(candidates, ", "));
  return {
      name, Parameter::Kind::number, fallback, help, least, most, {{kTuned, tried}}, std::move(candidates)};
}

Parameter chunk_parameter() {
  return {"chunk_trials",
          Parameter::Kind::integer,
          5.0,
          "consecutive trials of a class over which drift is judged",
          1,
          1e6};
}

Parameter gamma_parameter() {
  return {"gamma",
          Parameter::Kind::number,
          std::string("scale"),
          "the RBF kernel's inverse width",
          1e-12,
          1e6,
          {{"scale", "one over the number of features times their variance"}}};
}

Parameter graph_lambda_parameter() {
  return tunable("graph_lambda", 0.1,
                 "the Lasso's penalty in fitting a sample by its neighbours, as a share of the one that "
                 "leaves no weight",
                 0.99, {0.01, 0.03, 0.1, 0.3}, 1e-6);
}

Parameter kept_channels_parameter() {
  return {"kept_channels",
          Parameter::Kind::integer,
          8.0,
          "the channels that selection keeps, at most all",
          1,
          1e6};
}

Parameter l1_weight_parameter() {
  return tunable("l1_weight", 0.1, "the weight of the L1 penalty on a spatial filter", 0.99,
                 {0, 0.003, 0.01, 0.03, 0.1, 0.3});
}

Parameter max_steps_parameter() {
  return {"max_steps", Parameter::Kind::integer,
          20000.0,     "the steps after which an iteration ends with the status not_converged",
          1,           1e8};
}

Parameter neighbours_parameter() {
  return {"neighbours",
          Parameter::Kind::integer,
          4.0,
          "how many of the nearest electrodes count as a channel's neighbours",
          1,
          1000};
}

Parameter norm_parameter() {
  return tunable("norm", 1.5, "the p of the Lp norm; 2 is plain CSP", 2, {1, 1.25, 1.5, 1.75, 2}, 0.5);
}

Parameter penalty_parameter() {
  return tunable("penalty", 0.1, "the weight of a CSP variant's penalty", 1e6, {0, 0.001, 0.01, 0.1, 1, 10});
}

Parameter borrowing_parameter() {
  return tunable("borrowing", 0.5, "the weight of other subjects", 1, {0, 0.1, 0.3, 0.5, 0.7, 0.9});
}

Parameter reach_parameter() {
  return {"local_reach",
          Parameter::Kind::integer,
          5.0,
          "how many samples apart two may be to count as neighbours",
          1,
          1e6};
}

Parameter robustness_parameter() {
  return tunable("robustness", 0.5, "the divergence's β or γ; toward zero it becomes the KL divergence", 10,
                 {0.001, 0.01, 0.1, 0.25, 0.5, 1}, 1e-6);
}

Parameter rounds_parameter() {
  return {"rounds", Parameter::Kind::integer,
          3.0,      "how often the spectral and the spatial filters are updated in turn",
          0,        1000};
}

Parameter tolerance_parameter() {
  return tunable("tolerance", 0.05, "how far a class's covariance may lie from its mean in the worst case",
                 100, {0, 0.01, 0.05, 0.1, 0.5, 1});
}

Parameter within_weight_parameter() {
  return tunable("within_weight", 0.5,
                 "the weight of the divergence within classes, against that between them", 1,
                 {0, 0.25, 0.5, 0.75});
}

Parameter intervals_parameter() {
  return {"intervals", Parameter::Kind::integer,
          4.0,         "disjoint parts of the window, each with a mean of its own",
          1,           32};
}

}  // namespace eegsweep::host
