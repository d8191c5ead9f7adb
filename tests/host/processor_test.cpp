#include "host/record/processor.hpp"

#include <gtest/gtest.h>

#include <sstream>

namespace eegsweep::host {
namespace {

std::string name_in(const std::string& cpuinfo) {
  std::istringstream text(cpuinfo);
  return processor_named_in(text);
}

TEST(Processor, IsNamedOnX86AndOnArm) {
  EXPECT_EQ(name_in("processor\t: 0\nmodel\t\t: 1\nmodel name\t: AMD EPYC 7763\n"), "AMD EPYC 7763");
  EXPECT_EQ(name_in("processor\t: 0\nCPU implementer\t: 0x41\nCPU variant\t: 0x0\nCPU part\t: 0xd4f\n"),
            "Arm Neoverse V2");
  EXPECT_EQ(name_in("CPU implementer\t: 0x61\nCPU part\t: 0x000\n"), "Arm, implementer 0x61, part 0x000");
  EXPECT_EQ(name_in(""), "unknown");
}

}  // namespace
}  // namespace eegsweep::host
