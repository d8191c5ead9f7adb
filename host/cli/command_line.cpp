#include <unistd.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdio>

#include "host/cli/commands.hpp"
#include "host/config/input_error.hpp"
#include "host/plan/memory.hpp"
#include "host/public/embedded.hpp"
#include "host/run/team.hpp"

namespace eegsweep::host {
namespace {

/// The command line's options, and the command that it names.
class CommandLine {
 public:
  CommandLine() : app_("Fast benchmarks of motor-imagery EEG methods", "eegsweep") {
    app_.require_subcommand(1);
    app_.set_version_flag("--version", "eegsweep " EEGSWEEP_VERSION);
    add_sweep_commands();
    add_model_commands();
    add_simulate();
    add_data_commands();

    CLI::App* inspect = add("inspect", "Describe a recording", "eegsweep inspect S001R04.edf",
                            [this] { return inspect_command(path_, run_.sweep, flag_); });
    inspect->add_option("file", path_, "A recording, or a BIDS folder")->required();
    inspect->add_option("--sweep", run_.sweep, "A sweep file whose [data] says how to read arrays and text");
    inspect->add_flag("--json", flag_, "Print JSON");

    CLI::App* init =
        add("init", "Write a commented sweep file that fits some recordings",
            "eegsweep init S001R04.edf S001R08.edf", [this] { return init_command(paths_, run_.out); });
    init->add_option("files", paths_, "Recordings, or folders of them")->required();
    init->add_option("--out", run_.out, "The file to write; sweep.toml by default");

    CLI::App* report =
        add("report", "Rebuild a run's report, or compare several runs",
            "eegsweep report first second --out both", [this] { return report_command(paths_, run_.out); });
    report->add_option("folders", paths_, "Result folders")->required();
    report->add_option("--out", run_.out,
                       "Where the report goes; by default the one folder, or for several ./comparison");

    CLI::App* selftest =
        add("selftest", "Check every kernel against the reference back end",
            "eegsweep selftest --backend cuda", [this] { return selftest_command(run_.backend); });
    selftest->add_option("--backend", run_.backend.name, "Only this back end")
        ->check(CLI::IsMember({"cpu", "cuda"}));
    add_device_option(selftest);
    add_gpu_report();

    CLI::App* methods = add("methods", "List the methods with their parameters", "eegsweep methods csp-tsm",
                            [this] { return methods_command(name_, flag_); });
    methods->add_option("name", name_, "One method to explain, or a family to list");
    methods->add_flag("--markdown", flag_, "Print the reference page");
  }

  int run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::Success& request) {
      return app_.exit(request);
    } catch (const CLI::ParseError& error) {
      const std::vector<std::string> unknown = app_.remaining();
      const std::string cause = app_.get_subcommands().empty() && !unknown.empty()
                                    ? "unknown command " + unknown.front()
                                    : error.what();
      throw InputError(cause + "; see eegsweep --help");
    }
    return commands_.at(app_.get_subcommands().front())();
  }

 private:
  CLI::App* add(const char* name, const char* help, const std::string& example,
                std::function<int()> command) {
    CLI::App* added = app_.add_subcommand(name, help)->footer("Example: " + example);
    commands_[added] = std::move(command);
    return added;
  }

  void add_device_option(CLI::App* command) {
    command
        ->add_option("--device", run_.backend.device, "The GPU's number, as `eegsweep selftest` lists them")
        ->check(CLI::NonNegativeNumber);
  }

  void add_resource_options(CLI::App* command) {
    command->add_option("--backend", run_.backend.name, "Where the kernels run")
        ->check(CLI::IsMember({"auto", "cpu", "cuda", "reference"}))
        ->capture_default_str();
    command
        ->add_option_function<std::string>(
            "--precision",
            [this](const std::string& name) {
              run_.backend.precision =
                  name == "float32" ? kernels::Precision::float32 : kernels::Precision::float64;
            },
            "Of the kernels; float64 by default")
        ->check(CLI::IsMember({"float64", "float32"}));
    add_device_option(command);
    command->add_option("--threads", run_.threads, "Every core by default")
        ->check(CLI::Range(1, kMostThreads));
    command->add_option("--memory", run_.memory,
                        "The budget, such as 2GiB; half of the machine's by default");
  }

  void add_sweep_commands() {
    CLI::App* run = add("run", "Score every configuration of a sweep",
                        "eegsweep run sweep.toml --out results", [this] { return run_command(run_); });
    CLI::App* plan = add("plan", "Show a sweep's configurations, shared work, memory, time and disk",
                         "eegsweep plan sweep.toml", [this] { return plan_command(run_); });
    for (CLI::App* command : {run, plan}) {
      command->add_option("sweep", run_.sweep, "A sweep file")->required();
      add_resource_options(command);
    }
    plan->add_option("--out", run_.out, "A result folder, for what is left to do in it");
    CLI::App* check =
        add("check", "Audit a sweep's data, and score nothing", "eegsweep check sweep.toml --strict",
            [this] { return check_command(run_, flag_); });
    check->add_option("sweep", run_.sweep, "A sweep file")->required();
    check->add_flag("--json", flag_, "Print the findings as JSON");
    check->add_option("--threads", run_.threads, "Every core by default")->check(CLI::Range(1, kMostThreads));
    for (CLI::App* command : {run, check})
      command->add_flag("--strict", run_.strict, "Refuse data that get a warning");
    run->add_option("--shard", run_.shard, "K/N computes the Kth of N parts; `eegsweep report` merges them");
    CLI::App* reproduce = add("reproduce", "Run a paper's protocol, and set our figures beside its own",
                              "eegsweep reproduce kumar-csp-tsm --data recordings",
                              [this] { return reproduce_command(name_, path_, count_, run_); });
    reproduce->add_option("name", name_, "The paper; leave it out for a list");
    CLI::Option* data =
        reproduce->add_option("--data", path_, "A folder of epoch files, or of PhysioNet's recordings");
    reproduce
        ->add_option("--simulate", count_,
                     "In place of data: this many simulated subjects in the layout of each data set")
        ->check(CLI::Range(1, 100))
        ->excludes(data);
    add_resource_options(reproduce);
    CLI::App* scaling =
        add("scaling", "Measure cost and accuracy against the number of channels, trials or bands",
            "eegsweep scaling --methods csp,tsm --channels 3,22,64",
            [this] { return scaling_command(costs_, run_); });
    scaling->add_option("sweep", run_.sweep,
                        "A sweep file with the recordings and methods; without one, subjects are simulated");
    scaling
        ->add_option("--methods", costs_.methods,
                     "In place of the sweep file's; csp,tsm,csp-tsm for simulated subjects")
        ->delimiter(',');
    scaling->add_option("--channels", costs_.channels, "The counts; by default twelve from 3 to 256")
        ->delimiter(',')
        ->check(CLI::Range(1, 4096));
    scaling
        ->add_option("--order", costs_.order,
                     "Of the channels: from the motor cortex outward, at random, or selected in each fold")
        ->check(CLI::IsMember({"motor", "random", "selection"}));
    scaling->add_option("--trials", costs_.trials, "Counts of training trials per class")
        ->delimiter(',')
        ->check(CLI::Range(2, 1'000'000));
    scaling
        ->add_option("--bands", costs_.bands,
                     "Counts of equal bands into which each method's band or bank is cut")
        ->delimiter(',')
        ->check(CLI::Range(1, 200));
    add_resource_options(scaling);
    CLI::App* complexity =
        add("complexity", "Compare methods by training time, latency, memory, model size and accuracy",
            "eegsweep complexity sweep.toml --methods csp,fbcsp,ts-lr",
            [this] { return complexity_command(costs_, run_); });
    complexity->add_option("sweep", run_.sweep, "A sweep file with the recordings and methods")->required();
    complexity->add_option("--methods", costs_.methods, "In place of the sweep file's")->delimiter(',');
    add_resource_options(complexity);
    for (CLI::App* command : {run, reproduce, scaling, complexity}) {
      command->add_option("--out", run_.out, "The result folder; NAME-results by default");
      command->add_flag("--quiet", run_.quiet, "Print only warnings and errors");
    }
  }

  void add_model_commands() {
    CLI::App* fit = add("fit", "Train one configuration of a sweep, and save the model",
                        "eegsweep fit sweep.toml --subject S001 --out model.h5",
                        [this] { return fit_command(model_, run_); });
    fit->add_option("sweep", run_.sweep, "A sweep file")->required();
    fit->add_option("--out", run_.out, "The model file")->required();
    fit->add_option("--config", model_.config,
                    "From the column config of results.csv; by default the winner");
    fit->add_option("--results", model_.results,
                    "The result folder that names the winner; NAME-results by default");
    fit->add_option("--subject", model_.subject, "Train on this subject alone; by default on all");
    fit->add_option("--session", model_.sessions, "Train on these sessions alone; by default on all")
        ->delimiter(',')
        ->allow_extra_args(false);
    CLI::App* predict = add("predict", "Classify the trials of recordings with a saved model",
                            "eegsweep predict model.h5 S001R12.edf --out predictions.csv",
                            [this] { return predict_command(path_, paths_, model_, run_); });
    predict->add_option("model", path_, "A model file")->required();
    predict->add_option("files", paths_, "Recordings")->required();
    predict->add_option("--out", run_.out, "The CSV file")->required();
    predict
        ->add_option("--events", model_.events,
                     "The cues, as LABEL or LABEL=CLASS; by default those of the training")
        ->delimiter(',');
    predict->add_option("--calibration", model_.calibration,
                        "The new user's labelled recordings, for a model with recenter or transfer");
    predict->add_option("--sweep", run_.sweep, "A sweep file whose [data] says how to read the files");
    CLI::App* folds = add("folds", "Write a sweep's trials and folds, for a model that runs elsewhere",
                          "eegsweep folds sweep.toml --out folds", [this] { return folds_command(run_); });
    folds->add_option("sweep", run_.sweep, "A sweep file")->required();
    folds->add_option("--out", run_.out, "The folder for folds.csv and the epoch files")->required();
    for (CLI::App* command : {fit, predict, folds}) {
      add_resource_options(command);
      command->add_flag("--quiet", run_.quiet, "Print only warnings and errors");
    }
  }

  void add_data_commands() {
    CLI::App* command = add("import", "Cut recordings into epoch files",
                            "eegsweep import S001R04.edf --events T1=left,T2=right --out epochs",
                            [this] { return import_command(import_); });
    command->add_option("files", import_.files, "Recordings, or a sweep file whose [data] names them")
        ->required();
    command->add_option("--out", import_.out, "The folder for the epoch files")->capture_default_str();
    command->add_option("--events", import_.events, "The cues, as label=class")->delimiter(',');
    command->add_option("--subject", import_.subject,
                        "A regular expression for the subject in a file's name or path");
    command->add_option("--session", import_.session, "The same for the session");
    command
        ->add_option("--window", import_.window,
                     "Seconds from the cue; -0.5 4 by default, or the whole of an epoch")
        ->expected(2)
        ->check(CLI::Range(-1e3, 1e3));

    command = add("fetch", "Download a public data set", "eegsweep fetch physionet-left-right --subjects 1,2",
                  [this] { return fetch_command(fetch_); });
    command->add_option("dataset", fetch_.name, "Leave it out for a list");
    command->add_option("--subjects", fetch_.subjects, "Their numbers; all by default")->delimiter(',');
    command->add_option("--to", fetch_.folder, "A folder to use in place of the cache");
    command->add_option("--mirror", fetch_.mirror, "An address to use in place of the publisher's");
  }

  void add_gpu_report() {
    CLI::App* command = add("gpu-report", "Test and time this machine's GPU, and write one file about it",
                            "eegsweep gpu-report --minutes 8", [this] {
                              gpu_report_.device = run_.backend.device;
                              gpu_report_.times_kernels = !flag_;
                              return gpu_report_command(gpu_report_);
                            });
    command->add_option("sweeps", gpu_report_.sweeps, "Sweep files to time, in place of simulated ones");
    command->add_option("--out", gpu_report_.out, "The file to write")->capture_default_str();
    command->add_option("--minutes", gpu_report_.minutes, "The most time that it may take")
        ->check(CLI::Range(0.1, 1e4))
        ->capture_default_str();
    add_device_option(command);
    command->add_flag("--no-kernels", flag_, "Leave out the time of each kernel");
  }

  void add_simulate() {
    using datasets::Simulation;
    CLI::App* command = add("simulate", "Write simulated motor-imagery EEG as epoch files",
                            "eegsweep simulate data --subjects 4 --channels 22",
                            [this] { return simulate_command(simulate_); });
    command->add_option("folder,--out", simulate_.out, "Where the files go")->required();
    const auto option = [&](const char* name, auto& value, const char* help, auto least, auto most) {
      command->add_option(name, value, help)->check(CLI::Range(least, most))->capture_default_str();
    };
    Simulation& simulation = simulate_.simulation;
    option("--subjects", simulate_.subjects, "Subjects", 1, 10'000);
    option("--sessions", simulate_.sessions, "Sessions of each subject", 1, 100);
    option("--channels", simulation.channels, "Electrodes of the 10-5 system", Simulation::kMinChannels,
           Simulation::kMaxChannels);
    option("--classes", simulation.classes, "Left hand, right hand, feet, tongue", Simulation::kMinClasses,
           Simulation::kMaxClasses);
    option("--trials", simulation.trials, "Trials in each session", 2, 100'000);
    option("--runs", simulation.runs, "Runs in each session", 1, 1000);
    option("--sfreq", simulation.sfreq, "The sampling rate in Hz", 64.0, 5000.0);
    option("--effect", simulation.effect, "The share of its amplitude that a rhythm loses during imagery",
           0.0, 1.0);
    option("--drift", simulation.drift, "Radians that the motor sources move in each session", 0.0, 3.0);
    option("--seed", simulation.seed, "The same seed gives the same data", std::int64_t{0},
           std::int64_t{UINT32_MAX});
  }

  CLI::App app_;
  std::map<const CLI::App*, std::function<int()>> commands_;
  RunOptions run_;
  SimulateOptions simulate_;
  ImportOptions import_;
  ModelOptions model_;
  FetchOptions fetch_;
  CostOptions costs_;
  GpuReportOptions gpu_report_;
  std::vector<std::filesystem::path> paths_;
  std::filesystem::path path_;
  std::string name_;
  int count_ = 0;
  bool flag_ = false;
};

/// Finished work is already stored, so there is nothing to wait for.
void stop_at_once(int signal) {
  constexpr std::string_view kMessage =
      "\nInterrupted. Finished work is kept; the same command goes on from it.\n";
  [[maybe_unused]] const auto written = write(STDERR_FILENO, kMessage.data(), kMessage.size());
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

int fail(const char* message, ExitStatus status) {
  std::fprintf(stderr, "error: %s\n", message);
  return status;
}

}  // namespace
int run_command_line(int argc, char** argv) {
  keep_freed_memory();
  for (const int signal : {SIGINT, SIGTERM}) {
    if (std::signal(signal, stop_at_once) == SIG_IGN) std::signal(signal, SIG_IGN);
  }
  // A file-size limit is then an error like a full disk.
  std::signal(SIGXFSZ, SIG_IGN);
  try {
    int status = kDone;
    with_public_errors([&] { status = CommandLine().run(argc, argv); });
    return status;
  } catch (const FailedElsewhere&) {
    // The rank that failed gives the job its message and status.
    return kDone;
  } catch (const BadInput& error) {
    return fail(error.what(), kBadInput);
  } catch (const std::bad_alloc&) {
    return fail("out of memory; give a smaller budget with --memory", kOtherFailure);
  } catch (const std::exception& error) {
    return fail(error.what(), kOtherFailure);
  }
}

}  // namespace eegsweep::host
