#include "host/record/recorder.hpp"

#include <algorithm>

#include "host/record/study_outline.hpp"
#include "kernels/parallel.hpp"

namespace eegsweep::host {

Recorder::Recorder(const Study& study, const kernels::Backend& backend, const Destination& destination,
                   std::map<std::string, std::string> provenance, StageClock& clock)
    : study_(study),
      folder_(destination.folder),
      clock_(clock),
      encoder_(study, backend),
      share_(share_of_shard(study)),
      writer_(folder_, outline_of(study, share_, encoder_.keys(), std::move(provenance)),
              [this](int evaluation) {
                std::vector<int> trials;
                const int number = writer_.outline().evaluations[evaluation].number;
                for (const Split& split : study_.assignments()[number]->evaluation.splits)
                  trials.insert(trials.end(), split.train.begin(), split.train.end());
                return trials;
              }),
      backlog_(study),
      groups_(study.assignments().size()),
      counter_of_(groups_.size()),
      awaited_steps_(groups_.size()) {
  const StageClock::Scope scope(clock_, Stage::writing);
  writer_.take_up_earlier_work(destination.root, note_lacks_in(backlog_, study, share_, writer_.outline()));
  count_awaited_steps();
}

void Recorder::count_awaited_steps() {
  const reports::Outline& outline = writer_.outline();
  for (std::size_t group = 0; group < writer_.groups().size(); ++group) {
    const int counter = outline.evaluations[writer_.groups()[group].front()].number;
    Index steps = 0;
    for (const int e : writer_.groups()[group]) {
      const Assignment& assignment = *study_.assignments()[outline.evaluations[e].number];
      counter_of_[assignment.number] = counter;

      auto row = assignment.configurations.begin();
      for (const int c : outline.configurations_of(e)) {
        row = std::find(row, assignment.configurations.end(), c);
        const Tasks& tasks = backlog_.of(assignment, row - assignment.configurations.begin());
        for (const Task& task : tasks) steps += task.steps();
        if (tasks.empty()) ++rows_reused_;
      }
    }
    if (steps == 0) continue;
    awaited_steps_[counter] += steps;
    groups_[counter].push_back(group);
  }
}

void Recorder::record(std::span<const Bundle> batch, const FinishedBatch& finished) {
  {
    const StageClock::Scope scope(clock_, Stage::writing);
    writer_.store(encoder_.encode(batch, finished));
  }

  std::vector<std::size_t> ready;
  for (const Bundle& bundle : batch) {
    const int counter = counter_of_[bundle.assignment->number];
    const Index steps = bundle.task.steps() * std::ssize(bundle.configurations);
    if (awaited_steps_[counter].fetch_sub(steps) != steps) continue;
    ready.insert(ready.end(), groups_[counter].begin(), groups_[counter].end());
  }

  // A GPU has fewer workers than there are threads, and one batch of it may end many subjects.
  kernels::parallel_for_each(ready.size(), [&](std::size_t k) {
    const StageClock::Scope scope(clock_, Stage::scoring);
    writer_.complete(ready[k]);
  });
}

reports::Results Recorder::take_results() {
  return {.table = writer_.take_table(),
          .parameter_columns = writer_.outline().parameter_columns,
          .stage_times = clock_.times(),
          .provenance = writer_.outline().provenance};
}

reports::ReportTexts Recorder::finish(reports::Results results) {
  writer_.finish(results);
  return reports::write_report_of_run(folder_, std::move(results), writer_.outline());
}

}  // namespace eegsweep::host
