#include <mpi.h>

#include <chrono>
#include <thread>

#include "host/run/team.hpp"

namespace eegsweep::host {
namespace {

Team::Place place_in(MPI_Comm group) {
  Team::Place place;
  MPI_Comm_rank(group, &place.rank);
  MPI_Comm_size(group, &place.size);
  return place;
}

/// MPI's default is to end the job on any error, so no call's status needs checking.
class MpiTeam final : public Team {
 public:
  MpiTeam() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm machine = MPI_COMM_NULL;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
    place_ = place_in(MPI_COMM_WORLD);
    local_place_ = place_in(machine);
    MPI_Comm_free(&machine);
  }

  Place place() const override { return place_; }
  Place local_place() const override { return local_place_; }

  void sum(std::span<double> values) override {
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Iallreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_SUM,
                   MPI_COMM_WORLD, &request);
    // A blocking call would spin, on a core that a slower rank may need.
    for (int done = 0; MPI_Test(&request, &done, MPI_STATUS_IGNORE), done == 0;)
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }

  void broadcast(std::string& bytes) override {
    auto size = static_cast<int>(bytes.size());
    MPI_Bcast(&size, 1, MPI_INT, 0, MPI_COMM_WORLD);
    bytes.resize(size);
    MPI_Bcast(bytes.data(), size, MPI_CHAR, 0, MPI_COMM_WORLD);
  }

  void leave() override { MPI_Finalize(); }

 private:
  Place place_, local_place_;
};

}  // namespace
}  // namespace eegsweep::host

eegsweep::host::Team* eegsweep_mpi_team() {
  static eegsweep::host::MpiTeam team;
  return &team;
}
