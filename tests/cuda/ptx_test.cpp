// The kernel tests, on the PTX that nvcc makes of each kernel, and tests of the interpreter that runs it.

#include <gmock/gmock.h>

#include "kernels/checks/conformance.hpp"
#include "tests/cuda/emulated.hpp"
#include "tests/emulator/ptx/compiled.hpp"
#include "tests/emulator/ptx/interpreter.hpp"
#include "tests/support/backends.hpp"

namespace eegsweep::testing {
namespace {

namespace ptx = emulator::ptx;
using kernels::Precision;
using ptx::compiled_kernels;

std::set<std::string> kernels_launched;

std::unique_ptr<kernels::Backend> interpreted_backend(const kernels::CudaOptions& options) {
  const auto compiled = [](const emulator::KernelLaunch& launch) {
    return ptx::body_of(compiled_kernels().at(*kernels_launched.insert(ptx::name_of(launch.type)).first),
                        launch.arguments, launch.geometry.shared_bytes);
  };
  return emulated_backend({.compiled = compiled}, options);
}

TEST(Ptx, TheSelfTestBeforeASweepRunsEveryKernelAndPasses) {
  for (const Precision precision : {Precision::float64, Precision::float32}) {
    const auto backend = interpreted_backend({.precision = precision});
    for (const std::string& kernel : kernels::checked_kernels()) {
      for (const kernels::CheckSize size : kernels::sizes_of_every_path(kernel))
        EXPECT_TRUE(check_against_reference(*backend, kernel, size).passed()) << kernel << " at " << size.n;
    }
  }
  EXPECT_GT(compiled_kernels().size(), 0);
  for (const auto& [type, kernel] : compiled_kernels()) EXPECT_TRUE(kernels_launched.contains(type)) << type;
}

ptx::Kernel kernel_of(const std::string& instructions) {
  return ptx::parse(
             ".extern .shared .align 16 .b8 memory[];\n.visible .entry k(\n.param .align 8 .b8 "
             "argument[8]\n)\n{\n"
             "ld.param.u64 %out, [argument];\n" +
             instructions + "\nret;\n}")
      .at("k");
}

/// Runs one warp, with 16 bytes of shared memory and `%out` at one float64, which it returns. Nothing if it
/// fails.
std::optional<double> run_warp(const std::string& instructions, ptx::Tally* tally = nullptr) {
  const auto backend = emulated_backend({});
  kernels::Batch out = backend->uploaded(std::vector{0.0}, {1, 1, 1});
  const std::array argument{out.view().address<double>()};
  const ptx::Kernel kernel = kernel_of(instructions);
  if (!emulator::run_grid({1, 32, 16}, ptx::body_of(kernel, std::as_bytes(std::span(argument)), 16, tally)))
    return std::nullopt;
  return backend->downloaded(out).front();
}

TEST(Ptx, WhatTheInterpreterDoesNotKnowIsRefused) {
  for (const char* line :
       {"sin.approx.f32 %a, %b;", "add.rz.f64 %a, %b, %c;", "ld.local.f64 %a, [%out];", "mov.u32 %a, %tid.y;",
        "cvt.rni.s32.f64 %a, %b;", "shfl.sync.up.b32 %a, %b, 1, 0, -1;", "bar.sync 1;",
        ".local .align 8 .b8 stack[8];"}) {
    EXPECT_THAT([&] { kernel_of(line); },
                ::testing::ThrowsMessage<std::runtime_error>(::testing::HasSubstr("line 7")))
        << line;
  }
}

TEST(Ptx, IntegersKeepTheirWidthAndSign) {
  const std::string written = "\ncvt.rn.f64.s64 %x, %b;\nst.global.f64 [%out], %x;";
  EXPECT_EQ(run_warp("add.s32 %a, 2147483647, 1;\ncvt.s64.s32 %b, %a;" + written), -2147483648.0);
  EXPECT_EQ(run_warp("mul.wide.u32 %b, -1, 2;" + written), 8589934590.0);
  EXPECT_EQ(run_warp("mul.hi.s32 %a, -1073741824, 12;\ncvt.s64.s32 %b, %a;" + written), -3);
  EXPECT_EQ(run_warp("rem.s32 %a, -7, 4;\nshr.s32 %a, %a, 1;\nmul.wide.s32 %b, %a, 3;" + written), -6);
}

TEST(Ptx, AStrayAccessOrAMissedBarrierFailsTheLaunch) {
  EXPECT_TRUE(run_warp("st.shared.f64 [memory+8], %x;\nbar.sync 0;\nld.global.f32 %x, [%out+4];"));
  for (const char* fault :
       {"st.global.f64 [%out+8], %x;", "ld.global.f32 %x, [%out+2];", "ld.global.v2.f64 {%x, %y}, [%out];",
        "st.shared.f64 [memory+16], %x;", "ld.shared.f32 %x, [memory+-4];", "ld.global.f64 %x, [%unwritten];",
        "setp.lt.u32 %p, %tid.x, 16;\n@%p bar.sync 0;",
        "setp.lt.u32 %p, %tid.x, 16;\n@%p shfl.sync.bfly.b32 %a, %b, 1, 31, -1;",
        "shfl.sync.bfly.b32 %a, %b, 1, 31, 65535;"})
    EXPECT_FALSE(run_warp(fault)) << fault;
}

TEST(Ptx, AShuffleBringsTheOtherLanesValue) {
  EXPECT_EQ(
      run_warp("shfl.sync.bfly.b32 %a|%q, %tid.x, 6, 31, -1;\nshfl.sync.bfly.b32 %a|%q, %a, 16, 31, -1;\n"
               "cvt.rn.f64.s32 %x, %a;\nsetp.eq.s32 %p, %tid.x, 3;\n@%p st.global.f64 [%out], %x;"),
      3 ^ 6 ^ 16);
}

TEST(Ptx, TheTallyCountsAWarpThatPartsAndComesTogetherAgain) {
  ptx::Tally tally;
  // Lane k goes round the loop of four instructions k + 1 times. Two come before it, and two after.
  run_warp(
      "mov.u32 %k, 0;\nLOOP:\nadd.f64 %x, %x, %x;\nadd.s32 %k, %k, 1;\nsetp.le.s32 %p, %k, %tid.x;\n@%p bra "
      "LOOP;\n"
      "st.global.f64 [%out], %x;",
      &tally);
  EXPECT_EQ(tally.work().of_warps, 4 + 4 * 32);
  EXPECT_EQ(tally.work().of_threads, 4 * 32 + 4 * (32 * 33 / 2));
  EXPECT_EQ(tally.work().float64, 32);
  EXPECT_EQ(tally.work().bytes, 32);
}

}  // namespace

std::vector<BackendUnderTest> backends_under_test() {
  return {{"ptx_float64", [] { return interpreted_backend({}); }, 17},
          {"ptx_float32", [] { return interpreted_backend({.precision = Precision::float32}); }, 17}};
}

}  // namespace eegsweep::testing
