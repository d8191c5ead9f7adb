#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include "host/public/embedded.hpp"

namespace eegsweep::host {

namespace nb = nanobind;

using ArrayIn = nb::ndarray<const double, nb::ndim<3>, nb::c_contig, nb::device::cpu>;
using ArrayOut = nb::ndarray<double, nb::ndim<3>, nb::c_contig, nb::device::cpu>;
using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

template <class Array>
kernels::Shape shape_of(const Array& array) {
  return {array.shape_ptr()[0], array.shape_ptr()[1], array.shape_ptr()[2]};
}

using Edges = std::pair<double, double>;
/// A configuration's settings, bands and channels.
using PlainConfiguration = std::tuple<std::map<std::string, std::variant<bool, double, std::string, Edges>>,
                                      std::vector<Edges>, std::vector<std::string>>;
PlainConfiguration for_python(const Configuration& configuration);

void bind_kernels(nb::module_& module);
void bind_model(nb::module_& module);

}  // namespace eegsweep::host
