#include "host/methods/extractor.hpp"

#include "kernels/cpu/cpu_backend.hpp"

namespace eegsweep::host {
namespace {

kernels::SharedFolds folds_of_problems(std::span<const Problem> problems) {
  std::vector<const Split*> splits(problems.size());
  std::ranges::transform(problems, splits.begin(), &Problem::split);
  return folds_of(splits);
}

}  // namespace

FoldTables tabulated(const Problems& problems, std::span<const kernels::FeatureColumns> parts,
                     std::vector<double>* floors) {
  return FoldTables::tabulate(problems.backend, kernels::learner_of(problems.backend),
                              folds_of_problems(problems.list), parts, problems.memory, floors);
}

Extracted extracted_from(const Problems& problems, std::vector<FeatureBlock> blocks) {
  const auto owner = std::make_shared<const std::vector<FeatureBlock>>(std::move(blocks));
  kernels::HostTables tables{{}, owner};
  BatchFaults faults(std::ssize(*owner));
  for (const FeatureBlock& block : *owner) {
    faults.add(std::ssize(tables.views), block.fault);
    tables.views.push_back(table_of(block.values));
  }
  return {{kernels::learner_of(problems.backend), folds_of_problems(problems.list), std::move(tables)},
          std::move(faults)};
}

std::vector<FeatureBlock> blocks_of(Extracted features) {
  features.faults.settle();
  std::vector<FeatureBlock> blocks;
  blocks.reserve(features.tables.size());
  for (Index p = 0; p < features.tables.size(); ++p)
    blocks.push_back({features.faults[p], matrix_of(features.tables.host()[p])});
  return blocks;
}

}  // namespace eegsweep::host
