#include "reports/store/earlier_work.hpp"

#include "reports/store/output_folder.hpp"

namespace eegsweep::reports {

EarlierWork::EarlierWork(const Outline& outline, const std::filesystem::path& folder,
                         std::vector<const Journal*> journals)
    : outline_(outline), journals_(std::move(journals)), files_(stored_work_for(outline, folder)) {}

WantedRows EarlierWork::in_journals(int evaluation, kernels::Range rows) const {
  WantedRows wanted(outline_, evaluation, rows);
  for (const Journal* journal : journals_) journal->work().add_to(wanted);
  return wanted;
}

WorkBlock EarlierWork::of(int evaluation, kernels::Range rows) const {
  WantedRows wanted = in_journals(evaluation, rows);
  for (const StoredWork& file : files_) {
    try {
      file.fill_in(wanted);
    } catch (const UnusableFolder&) {
      // What a damaged file has lost is computed anew.
      continue;
    }
  }
  return wanted.take();
}

WorkBlock EarlierWork::beyond_journals(int evaluation, kernels::Range rows) const {
  const WorkBlock known = in_journals(evaluation, rows).take();
  const WorkBlock all = of(evaluation, rows);

  // The files only ever append to a row's work.
  WorkBlock beyond{all.work_key};
  for (std::size_t k = 0; k < all.work.size(); ++k) {
    if (all.work[k].size() == known.work[k].size()) continue;
    beyond.keys.push_back(all.keys[k]);
    beyond.work.push_back(all.work[k].substr(known.work[k].size()));
  }
  return beyond;
}

bool EarlierWork::survey(int evaluation, kernels::Range rows, const WorkBlock& work,
                         const OnLack& on_lack) const {
  RowWork row(outline_, evaluation);
  row.read({}, false);
  const Tasks everything = row.lacking();

  bool is_whole = true;
  for (kernels::Index k = 0; k < rows.count; ++k) {
    if (!work.work[k].empty()) row.read(work.work[k], false);
    const Tasks lacking = work.work[k].empty() ? everything : row.lacking();
    on_lack(evaluation, rows.first + k, lacking);
    is_whole = is_whole && lacking.empty();
  }
  return is_whole;
}

}  // namespace eegsweep::reports
