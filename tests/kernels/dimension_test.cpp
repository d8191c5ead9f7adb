#include <gmock/gmock.h>

#include "kernels/cpu/cpu_backend.hpp"

namespace eegsweep::kernels {
namespace {

using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

TEST(Dimensions, ACallThatBreaksItsContractIsRefusedByName) {
  const auto backend = make_cpu_backend(Precision::float64), narrow = make_cpu_backend(Precision::float32);
  Batch four = backend->allocate({4, 3, 3}), one = backend->allocate({1, 3, 3}),
        wide = backend->allocate({4, 3, 50}), row = backend->allocate({4, 1, 3}),
        foreign = narrow->allocate({4, 3, 3});
  Groups all, beyond, empty;
  all.add(sequence(4));
  beyond.add(sequence(4, 1));
  empty.add({});
  const std::vector<IirFilter> two_filters(2);
  const std::vector<std::pair<const char*, std::function<void()>>> calls{
      {"upload", [&] { backend->upload(std::vector(35, 0.0), four); }},
      {"gather", [&] { backend->gather(four, sequence(4), std::vector{0, 4, -1}, row); }},
      {"tabulate", [&] { backend->tabulate(four, all, sequence(1), {}); }},
      {"filter_bank", [&] { backend->filter_bank(wide, two_filters, wide); }},
      {"covariance", [&] { backend->covariance(wide, {{{0, 41, 0}}, 10}, four); }},
      {"fourth_moment", [&] { backend->fourth_moment(wide, {{{4, 0, 0}}, 10}, sequence(3), false, four); }},
      {"shrink", [&] { backend->shrink(four, {Shrinkage::Rule::ledoit_wolf}, {}); }},
      {"normalize_trace", [&] { backend->normalize_trace(wide); }},
      {"congruence", [&] { backend->congruence(four, one, std::vector<Range>{{1, 4}}, four); }},
      {"arithmetic_mean", [&] { backend->arithmetic_mean(four, empty, one); }},
      {"eigendecompose", [&] { backend->eigendecompose(four, row, one); }},
      {"matrix_function", [&] { backend->matrix_function(MatrixFunction::log, foreign, four); }},
      {"riemannian_mean", [&] { backend->riemannian_mean(four, beyond, one, {}); }},
      {"riemannian_distance", [&] { backend->riemannian_distance(four, all, one, row); }},
      {"tangent_map", [&] { backend->tangent_map(four, all, one, row); }},
      {"tangent_space", [&] { backend->tangent_space(four, all, std::vector{5}, row, {}); }},
      {"csp", [&] { backend->csp(four, one, four, row, 1); }}};
  for (const auto& [name, call] : calls)
    EXPECT_THAT(call, ThrowsMessage<std::invalid_argument>(HasSubstr(name)));
}

}  // namespace
}  // namespace eegsweep::kernels
