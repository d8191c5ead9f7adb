#include <H5Cpp.h>

#include <array>
#include <cmath>

#include "datasets/epoch_file.hpp"
#include "datasets/file_error.hpp"
#include "datasets/new_file.hpp"

namespace eegsweep::datasets {
namespace {

H5::StrType text_type() {
  const H5::StrType type(H5::PredType::C_S1, H5T_VARIABLE);
  type.setCset(H5T_CSET_UTF8);
  return type;
}

void write_list(const H5::H5File& file, const char* name, const H5::DataType& type, const void* values,
                hsize_t count) {
  file.createDataSet(name, type, H5::DataSpace(1, &count)).write(values, type);
}

void write_names(const H5::H5File& file, const char* name, const std::vector<std::string>& names) {
  std::vector<const char*> texts(names.size());
  for (std::size_t k = 0; k < names.size(); ++k) texts[k] = names[k].c_str();
  write_list(file, name, text_type(), static_cast<const void*>(texts.data()), texts.size());
}

void write_content(const Epochs& epochs, const H5::H5File& file) {
  const H5::DataSpace scalar;
  const auto& integer = H5::PredType::NATIVE_INT;
  const auto& number = H5::PredType::NATIVE_DOUBLE;
  const int simulated = epochs.simulated ? 1 : 0;
  file.createAttribute("format_version", integer, scalar).write(integer, &kEpochFormatVersion);
  file.createAttribute("simulated", integer, scalar).write(integer, &simulated);
  file.createAttribute("sfreq", number, scalar).write(number, &epochs.sfreq);
  file.createAttribute("tmin", number, scalar).write(number, &epochs.tmin);
  file.createAttribute("dataset", text_type(), scalar).write(text_type(), epochs.identity.dataset);
  file.createAttribute("subject", text_type(), scalar).write(text_type(), epochs.identity.subject);
  file.createAttribute("session", text_type(), scalar).write(text_type(), epochs.identity.session);
  const Passband& band = epochs.passband;
  if (band.low > 0) file.createAttribute("highpass", number, scalar).write(number, &band.low);
  if (std::isfinite(band.high)) file.createAttribute("lowpass", number, scalar).write(number, &band.high);
  if (const int yes = 1; epochs.is_derived)
    file.createAttribute("derived", integer, scalar).write(integer, &yes);
  write_names(file, "channels", epochs.channels);
  write_names(file, "classes", epochs.classes);
  write_list(file, "labels", integer, epochs.labels.data(), epochs.labels.size());
  if (!epochs.runs.empty()) write_list(file, "runs", integer, epochs.runs.data(), epochs.runs.size());
  if (!epochs.rejected.empty())
    write_list(file, "rejected", integer, epochs.rejected.data(), epochs.rejected.size());
  if (!epochs.resolutions.empty())
    write_list(file, "resolutions", number, epochs.resolutions.data(), epochs.resolutions.size());
  const std::array<hsize_t, 3> extent{epochs.labels.size(), epochs.channels.size(),
                                      static_cast<hsize_t>(epochs.samples)};
  file.createDataSet("data", epochs.float32 ? H5::PredType::NATIVE_FLOAT : number,
                     H5::DataSpace(3, extent.data()))
      .write(epochs.data.data(), number);
}

}  // namespace

void check_replaceable(const std::filesystem::path& path, const Identity& identity) {
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored)) return;
  try {
    if (open_epoch_file(path).identity == identity) return;
  } catch (const FileError&) {  // NOLINT(bugprone-empty-catch): then it is some other file.
  }
  throw FileError(
      path,
      "is no epoch file of this session, and would be replaced; move it away, or choose another folder");
}

void write_epoch_file(const Epochs& epochs, const std::filesystem::path& path) {
  check_replaceable(path, epochs.identity);
  if (epochs.data.size() != epochs.labels.size() * epochs.channels.size() * epochs.samples) {
    throw std::logic_error("the data do not fill trials × channels × samples");
  }
  const std::scoped_lock lock(hdf5_mutex());
  NewHdf5File file(path);
  file.write([&](const H5::H5File& root) { write_content(epochs, root); });
  file.commit();
}

}  // namespace eegsweep::datasets
