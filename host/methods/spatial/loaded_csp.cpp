#include "host/methods/spatial/loaded_csp.hpp"

#include <map>

#include "host/methods/class_groups.hpp"
#include "host/methods/stage_list.hpp"

namespace eegsweep::host {
namespace {

/// The Ledoit-Wolf rule on all the samples of the trials behind each mean.
void load_by_ledoit_wolf(const Problems& problems, const OneVersusRest& pairs, bool of_rest,
                         kernels::BatchView means) {
  std::vector<double> moments;
  std::vector<Index> samples;
  std::map<Index, Vector> traces;
  for (std::size_t k = 0; k < pairs.problems.size(); ++k) {
    const Problem& problem = problems.list[pairs.problems[k]];
    const auto [first, count] = problem.matrices;
    if (traces[first].size() < count)
      traces[first] = traces_of(problems.backend, problems.matrices.slice(first, count));
    const std::vector<int> trials = trials_of_class(*problem.split, pairs.labels[k], of_rest);
    moments.push_back(
        problem.signals->kurtosis(trials).cwiseProduct(traces[first](trials).cwiseAbs2()).mean());
    samples.push_back(0);
    for (const int trial : trials) samples.back() += problem.signals->lengths[trial];
  }
  const kernels::Batch uploaded = problems.backend.uploaded(moments, {means.count(), 1, 1});
  for (Index first = 0, last = 0; first < means.count(); first = last) {
    while (last < means.count() && samples[last] == samples[first]) ++last;
    problems.backend.shrink(means.slice(first, last - first),
                            {kernels::Shrinkage::Rule::ledoit_wolf, 0, samples[first]},
                            uploaded.view().slice(first, last - first));
  }
}

}  // namespace

Parameter LoadedCsp::loading_parameter() {
  return {"loading",
          Parameter::Kind::number,
          std::string("lwf"),
          "the weight of the scaled identity in each class's mean",
          0,
          1,
          {{"lwf", "Ledoit and Wolf's weight for the class's samples"}}};
}

LoadedCsp::LoadedCsp(const Settings& settings)
    : PairedCsp(settings),
      loading_(settings.is("loading", "lwf")
                   ? kernels::Shrinkage{kernels::Shrinkage::Rule::ledoit_wolf}
                   : kernels::Shrinkage{kernels::Shrinkage::Rule::fixed, settings.number("loading")}) {}

OneVersusRest LoadedCsp::loaded_means(const Problems& problems) const {
  OneVersusRest pairs(problems);
  for (const bool of_rest : {false, true}) {
    const kernels::BatchView means = (of_rest ? pairs.rest : pairs.own).view();
    if (needs_kurtosis()) {
      load_by_ledoit_wolf(problems, pairs, of_rest, means);
    } else {
      problems.backend.shrink(means, loading_, {});
    }
  }
  return pairs;
}

StageEntry<SpatialFilter> loaded_csp_stage() {
  return stage_entry<SpatialFilter, LoadedCsp>(
      {"dlcsp",
       "CSP of diagonally loaded class means",
       {PairedCsp::pairs_parameter(), LoadedCsp::loading_parameter()}});
}

}  // namespace eegsweep::host
