#include "host/compute/trial_matrices.hpp"

#include <algorithm>

#include "datasets/channel_names.hpp"
#include "host/compute/alignment.hpp"
#include "host/compute/estimation.hpp"
#include "host/compute/rank.hpp"
#include "host/compute/source_subjects.hpp"
#include "host/learning/pencil.hpp"
#include "host/learning/surface_laplacian.hpp"

namespace eegsweep::host {
namespace {

struct ChannelMap {
  /// From the spec's stacked channels to the signals of its matrices; 0 × 0 if they stay as they are.
  Matrix transform;
  Index order = 0, rank = 0;
  /// See `TrialSignals::channels`.
  std::vector<std::string> keys = {};
};

Matrix reference_map(const Cohort& cohort, const CovarianceSpec& spec) {
  const Index n = std::ssize(cohort.places_of(spec.channels));
  if (!spec.has_surface_laplacian())
    return Matrix::Identity(n, n).array() - (spec.reference == Reference::average ? 1.0 / n : 0);
  std::vector<datasets::Position> positions;
  for (const std::string& name : cohort.keys_of(spec.channels))
    positions.push_back(datasets::find_electrode(name)->position);
  return spec.reference == Reference::csd ? spline_laplacian(positions)
                                          : neighbour_laplacian(positions, spec.neighbours);
}

ChannelMap channel_map(const Cohort& cohort, const CovarianceSpec& spec, const std::vector<Matrix>& raw) {
  const std::vector<int>& places = cohort.places_of(spec.channels);
  const Index n = std::ssize(places), copies = spec.embedding.copies();
  Matrix map = reference_map(cohort, spec);
  std::vector<Matrix> covariances;
  for (const Matrix& all : raw) {
    covariances.emplace_back(all(places, places));
    if (spec.reference != Reference::none)
      covariances.back() = inner_products_of_rows(product(map, covariances.back()), map);
  }
  const Matrix basis = signal_basis(covariances);
  const bool reduces = !spec.only && (basis.rows() == 0 || (spec.within_rank && basis.rows() < n));
  if (reduces) map = product(basis, map);
  if (spec.only)
    map = map.row(std::ranges::find(places, cohort.places_of(*spec.only).front()) - places.begin()).eval();
  ChannelMap result{{}, map.rows() * copies, basis.rows()};
  if (copies == 1 && !spec.only) {
    result.keys = cohort.keys_of(spec.channels);
    for (std::string& key : result.keys) key = datasets::channel_key(key);
  }
  if (!reduces && spec.reference == Reference::none) return result;
  result.transform = Matrix::Zero(result.order, n * copies);
  for (Index copy = 0; copy < copies; ++copy)
    result.transform.block(copy * map.rows(), copy * n, map.rows(), n) = map;
  return result;
}

/// The rows of some channels, at each of the spec's shifts, in a covariance of all loaded channels.
std::vector<int> stacked_rows(const Cohort& cohort, const CovarianceSpec& spec,
                              const std::vector<int>& places) {
  std::vector<int> rows;
  for (Index copy = 0; copy < spec.embedding.copies(); ++copy) {
    for (const int place : places) rows.push_back(static_cast<int>(copy * cohort.loaded_channels() + place));
  }
  return rows;
}

void borrow(Context& context, const Covariances& covariances, const Input& input,
            TrialMatrices::Entry& entry) {
  const Cohort& cohort = *input.trials->cohort;
  const CovarianceSpec& spec = *input.spec;
  const auto into_own_space = [&](const Matrix& matrix) {
    return entry.transform.size() > 0 ? transformed_by(entry.transform, matrix) : matrix;
  };
  if ((spec.extra_data == ExtraData::eog || spec.regresses_eog) && !cohort.eog_places().empty()) {
    const std::vector<int> own = stacked_rows(cohort, spec, cohort.places_of(spec.channels)),
                           eog = stacked_rows(cohort, spec, cohort.eog_places());
    const Index n = cohort.loaded_channels() * spec.embedding.copies();
    kernels::Batch whole = context.backend.allocate({input.trials->size(), n, n});
    context.backend.submatrices(covariances.of(input), kernels::sequence(n), whole);
    for (const Matrix& all : downloaded_matrices(context.backend, whole)) {
      Matrix& joined = entry.signals.with_eog.emplace_back(entry.order + std::ssize(eog), std::ssize(eog));
      joined.topRows(entry.order) =
          entry.transform.size() > 0 ? product(entry.transform, all(own, eog)) : Matrix(all(own, eog));
      joined.bottomRows(joined.cols()) = all(eog, eog);
      // Screening does not look at EOG. Such a trial stays as it is.
      if (!joined.allFinite()) joined.setZero();
    }
  }
  if (context.source_subjects == nullptr || spec.extra_data == ExtraData::none) return;
  if (spec.extra_data == ExtraData::recording)
    entry.signals.artefacts = into_own_space(context.source_subjects->artefacts(context, input));
  entry.signals.sources = context.source_subjects->sources(context, input);
  for (SourceSession& source : entry.signals.sources) source.change_matrices(into_own_space);
}

TrialSignals described_signals(const Input& input, const ChannelMap& map) {
  const Cohort& cohort = *input.trials->cohort;
  TrialSignals signals;
  std::map<std::pair<std::string, std::string>, int> subjects;
  for (const Session& session : cohort.sessions())
    signals.subjects.push_back(
        subjects.try_emplace({session.identity.dataset, session.identity.subject}, subjects.size())
            .first->second);
  signals.channels = map.keys;
  if (!map.keys.empty()) signals.from_channels = map.transform;
  signals.band = input.filter->pass_band();

  signals.lengths.reserve(input.trials->size());
  signals.sessions.reserve(input.trials->size());
  signals.sfreq.reserve(input.trials->size());
  for (const Observation& observation : input.trials->observations) {
    signals.lengths.push_back(input.spec->embedding.length_in(input.trials->lengths[observation.session]));
    signals.sessions.push_back(observation.session);
    signals.sfreq.push_back(cohort.sessions()[observation.session].sfreq());
  }
  return signals;
}

/// How many of the inputs, from the first, get their matrices by the same calls. Those must need nothing but
/// the covariances, and no room for a transform. A GPU would spend longer on launching a call for each band
/// than on its work.
Index bands_to_fill_at_once(const Covariances& covariances, std::span<const Input> inputs,
                            const Matrix& transform) {
  const CovarianceSpec& spec = *inputs.front().spec;
  if (spec.reads_samples() || spec.needs_fourth_moments() || transform.size() > 0) return 1;
  Index count = 1;
  while (count < std::ssize(inputs) && covariances.follows(inputs[count - 1], inputs[count])) ++count;
  return count;
}

}  // namespace

struct TrialMatrices::ChannelMaps : std::map<std::pair<const Cohort*, const CovarianceSpec*>, ChannelMap> {};

Index TrialMatrices::rank_of(const Cohort& cohort, const CovarianceSpec& spec) const {
  return maps_->at({&cohort, &spec}).rank;
}

TrialMatrices::TrialMatrices(Context& context, SessionLoader& loader, const std::set<Input>& inputs,
                             const TrialMatrices* base, std::set<Input> may_be_compact)
    : base_(base),
      may_be_compact_(std::move(may_be_compact)),
      maps_(base != nullptr ? base->maps_ : std::make_shared<ChannelMaps>()) {
  add_all(context, loader, inputs);
}

void TrialMatrices::add_all(Context& context, SessionLoader& loader, const std::set<Input>& inputs) {
  std::map<std::pair<const Cohort*, const FilterNode*>, std::vector<Input>> by_filter;
  for (const Input& input : inputs) by_filter[{input.trials->cohort, input.filter}].push_back(input);
  std::set<Input> instalment;
  double bytes = 0;
  for (const auto& [key, own] : by_filter) {
    std::set<std::pair<const TrialSet*, Embedding>> counted;
    for (const Input& input : own) {
      if (counted.emplace(input.trials, input.spec->embedding).second) bytes += covariance_bytes(input);
      instalment.insert(input);
    }
    if (bytes < kBatchesPerInstalment * context.batch_bytes) continue;
    add_instalment(context, loader, std::exchange(instalment, {}));
    bytes = 0;
  }
  if (!instalment.empty()) add_instalment(context, loader, instalment);
}

void TrialMatrices::replace(Context& context, CovariancesByCohort& covariances,
                            const std::set<Input>& inputs) {
  entries_.clear();
  batches_.clear();
  add_from(context, covariances, inputs);
}

void TrialMatrices::add(const Input& input, Entry entry, kernels::Batch matrices) {
  entry.range = {0, matrices.view().count()};
  entry.batch = &batches_.emplace_back(std::move(matrices));
  entries_.try_emplace(input, std::move(entry));
}

void TrialMatrices::add_instalment(Context& context, SessionLoader& loader, const std::set<Input>& inputs) {
  std::map<const Cohort*, std::set<Input>> by_cohort;
  for (const Input& input : inputs) by_cohort[input.trials->cohort].insert(input);
  CovariancesByCohort covariances;
  for (const auto& [cohort, own] : by_cohort) covariances.try_emplace(cohort, context, loader, *cohort, own);
  add_from(context, covariances, inputs);
}

void TrialMatrices::add_from(Context& context, CovariancesByCohort& covariances,
                             const std::set<Input>& inputs) {
  std::vector<Input> by_spec(inputs.begin(), inputs.end());
  std::ranges::stable_sort(by_spec, {},
                           [](const Input& input) { return std::pair(input.trials, input.spec); });

  context.queue(Stage::covariance, [&] {
    const std::map<Input, kernels::Batch*> batches = add_entries(context.backend, covariances, by_spec);
    for (std::span<const Input> rest = by_spec; !rest.empty();) {
      Covariances& source = covariances.at(rest.front().trials->cohort);
      const Entry& first = entries_.at(rest.front());
      const auto is_elsewhere = [&](const Input& input) { return batches.at(input) != first.batch; };
      const Index most = bands_to_fill_at_once(source, rest, first.transform);
      const Index bands = std::ranges::find_if(rest.first(most), is_elsewhere) - rest.begin();
      if (first.order > 0) fill(context.backend, source, rest.front(), bands, *batches.at(rest.front()));
      rest = rest.subspan(bands);
    }

    std::map<std::pair<kernels::Batch*, Alignment>, std::vector<InputToAlign>> to_align;
    for (const Input& input : inputs) {
      Entry& entry = entries_.at(input);
      if (entry.order == 0) continue;
      borrow(context, covariances.at(input.trials->cohort), input, entry);
      if (input.spec->alignment != Alignment::none)
        to_align[{batches.at(input), input.spec->alignment}].push_back({input, &entry});
    }
    for (const auto& [key, own] : to_align) align_inputs(context.backend, key.second, *key.first, own);
  });
}

std::map<Input, kernels::Batch*> TrialMatrices::add_entries(kernels::Backend& backend,
                                                            const CovariancesByCohort& covariances,
                                                            std::span<const Input> inputs) {
  struct Sharers {
    std::vector<Input> inputs;
    Index matrices = 0;
  };
  std::map<std::pair<Index, kernels::Layout>, Sharers> by_kind;
  for (const Input& input : inputs) {
    const Cohort* cohort = input.trials->cohort;
    const auto [place, is_new] = maps_->try_emplace({cohort, input.spec});
    if (is_new) place->second = channel_map(*cohort, *input.spec, covariances.at(cohort).raw());
    const ChannelMap& map = place->second;

    const bool is_compact = may_be_compact_.contains(input) && map.transform.size() == 0;
    Sharers& sharers = by_kind[{map.order, is_compact ? backend.compact_layout() : kernels::Layout::full}];
    entries_[input] = {.order = map.order,
                       .range = {sharers.matrices, input.trials->size()},
                       .signals = described_signals(input, map),
                       .transform = map.transform,
                       .rank = map.rank};
    sharers.inputs.push_back(input);
    sharers.matrices += input.trials->size();
  }

  std::map<Input, kernels::Batch*> batches;
  for (const auto& [kind, sharers] : by_kind) {
    const auto [n, layout] = kind;
    kernels::Batch& batch = batches_.emplace_back(layout == kernels::Layout::full
                                                      ? backend.allocate({sharers.matrices, n, n})
                                                      : backend.allocate_compact(sharers.matrices, n));
    for (const Input& input : sharers.inputs) {
      entries_.at(input).batch = &batch;
      batches[input] = &batch;
    }
  }
  return batches;
}

void TrialMatrices::fill(kernels::Backend& backend, Covariances& covariances, const Input& input, Index bands,
                         kernels::BatchView batch) {
  const Cohort& cohort = *input.trials->cohort;
  Entry& entry = entries_.at(input);
  if (input.spec->reads_samples()) entry.signals.trials = covariances.take_signals_of(input);

  // Of their signals, several bands need only the lengths, and they cannot fail.
  TrialSignals joined;
  for (Index k = 0; bands > 1 && k < bands; ++k)
    std::ranges::copy(entry.signals.lengths, std::back_inserter(joined.lengths));

  entry.fault = estimate_matrices(backend, *input.spec, entry.transform,
                                  {covariances.of(input, bands),
                                   stacked_rows(cohort, *input.spec, cohort.places_of(input.spec->channels)),
                                   covariances.fourth_moments_of(input)},
                                  bands > 1 ? joined : entry.signals,
                                  batch.slice(entry.range.first, bands * entry.range.count));
}

}  // namespace eegsweep::host
