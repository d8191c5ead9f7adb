#include "host/data/artefact_recording.hpp"

#include "datasets/resampling.hpp"
#include "host/data/file_patterns.hpp"

namespace eegsweep::host {

Source open_artefact_recording(const DataSpec& data, std::string pattern, const std::string& subject) {
  if (const std::size_t place = pattern.find("{}"); place != std::string::npos)
    pattern.replace(place, 2, subject);
  // It has no classes, and so needs none of their files.
  datasets::ReadOptions reading = data.reading;
  reading.label_file = reading.event_file = reading.marker_column = "";
  Source source{datasets::open_recording(data.folder / with_home(pattern), reading), {}};
  source.screening =
      datasets::screen(source.recording, {.given_unit = datasets::microvolts_per(reading.unit)});
  if (data.resample) source.recording = datasets::resampled(source.recording, *data.resample);
  return source;
}

}  // namespace eegsweep::host
