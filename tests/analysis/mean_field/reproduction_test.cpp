// R0 against closed forms, and the models that have none.
#include <fmt/format.h>

#include <cmath>
#include <random>

#include "tests/analysis/models.hpp"
#include "tests/support/marks.hpp"

namespace epigrid::testing {
namespace {

MARK_FILE(kNoAsan);

using ::testing::HasSubstr;
using Reproduction = Theory;

TEST_F(Reproduction, OfThePaper) {
  const auto found = analyze(example_text("paper"));
  EXPECT_NEAR(found["r0"], 3, 1e-14);
  EXPECT_NEAR(found["r0_absolute"], 3, 1e-14);
  EXPECT_NEAR(found["r_initial"], 2.4, 1e-14);
  EXPECT_NEAR(found["herd_immunity_threshold"], 2.0 / 3, 1e-10);
  EXPECT_NEAR(found["next_generation"]["F"][0][0], 1.05, 1e-15);
  EXPECT_NEAR(found["next_generation"]["V"][0][0], 0.35, 1e-15);
  EXPECT_NEAR(found["elasticities"]["beta"], 1, 1e-8);
  EXPECT_NEAR(found["elasticities"]["gamma"], -20.0 / 21, 1e-8);
  EXPECT_NEAR(found["elasticities"]["mu"], -1.0 / 21, 1e-8);
}

TEST_F(Reproduction, OfSeirWithVaccinationAtBirth) {
  // 70 % are born susceptible; sigma / (sigma + mu) survive latency, to infect for 1 / (gamma +
  // mu).
  const auto found = analyze(model_text(
      "S E I R", "E I",
      {"S > E : 9 @ I", "E > I : 5", "I > R : 2", "E I R > S : 0.07", "S E I > R : 0.03"}));
  EXPECT_NEAR(found["r0"], 0.7 * 9 * 5 / 5.1 / 2.1, 1e-12);
  EXPECT_NEAR(found["disease_free"]["R"], 0.3, 1e-13);
}

TEST_F(Reproduction, OfStagedProgression) {
  // Each stage adds its rate, times its length, times the chance of reaching it.
  const auto found =
      analyze(model_text("S A B C R", "A B C",
                         {"S > A : 2 @ A", "S > A : 0.1 @ B", "S > A : 0.7 @ C", "A > B : 4",
                          "B > C : 0.125", "C > R : 0.5", "A B C R > S : 0.02"}));
  EXPECT_NEAR(found["r0"],
              2 / 4.02 + 0.1 / 0.145 * 4 / 4.02 + 0.7 / 0.52 * 4 / 4.02 * 0.125 / 0.145, 1e-12);
}

TEST_F(Reproduction, OfTwoStrainsIsTheLarger) {
  const std::string text = model_text(
      "S A B R", "A B",
      {"S > A : a @ A", "S > B : 3 @ B", "A > R : 0.9", "B > R : 1.4", "A B R > S : 0.1"},
      "[parameters]\na = 1.5");
  EXPECT_NEAR(analyze(text)["r0"], 2, 1e-13);
  EXPECT_EQ(analyze(text)["elasticities"]["a"], 0);
  EXPECT_NEAR(analyze(text, "--set parameters.a=2.5")["r0"], 2.5, 1e-13);
}

TEST_F(Reproduction, OfTwoGroups) {
  // K has beta_ij s_i / gamma_j, and its larger eigenvalue comes from the quadratic formula.
  const auto found = analyze(model_text("S1 I1 S2 I2", "I1 I2",
                                        {"S1 > I1 : 6 @ I1", "S1 > I1 : 1 @ I2", "S2 > I2 : 2 @ I1",
                                         "S2 > I2 : 3 @ I2", "I1 > S1 : 1", "I2 > S2 : 2"},
                                        "[analysis]\ndisease_free = { S1 = 0.25, S2 = 0.75 }"));
  const auto& k = found["next_generation"]["K"];
  EXPECT_NEAR(k[0][1], 0.125, 1e-15);
  EXPECT_NEAR(k[1][0], 1.5, 1e-15);
  EXPECT_NEAR(found["r0"], (1.5 + 1.125 + std::sqrt(0.375 * 0.375 + 4 * 0.125 * 1.5)) / 2, 1e-13);
}

TEST_F(Reproduction, OfVectorAndHostIsAGeometricMean) {
  const std::string text = model_text(
      "H I M W", "I W", {"H > I : 3 @ W", "I > H : 0.1", "M > W : 2 @ I", "W > M : 0.5"});
  const auto found = analyze(text, "--set analysis.disease_free={H=0.2,M=0.8}");
  EXPECT_NEAR(found["r0"], std::sqrt(3 * 0.2 / 0.5 * 2 * 0.8 / 0.1), 1e-12);
  ASSERT_EQ(found["equilibria"].size(), 2);
  EXPECT_EQ(found["equilibria"][1]["eigenvalues"].size(), 2);
  // From 3 (0.2 - I) W = 0.1 I and 2 (0.8 - W) I = 0.5 W.
  EXPECT_NEAR(found["equilibria"][1]["shares"]["I"], (0.96 - 0.05) / (4.8 + 0.2), 1e-12);
  EXPECT_THAT(ask("analyze", text).err, HasSubstr("R0 leaves out M, W"));
}

TEST_F(Reproduction, OfLeishmaniasis) {
  const auto found = analyze(example_text("leishmaniasis"));
  EXPECT_NEAR(found["r0"], 0.6 * 2.5 * 2 / (0.25 * 2.25), 1e-12);
  EXPECT_NEAR(found["elasticities"]["alpha"], 1, 1e-8);
  EXPECT_NEAR(found["elasticities"]["delta"], -1 - 0.25 / 2.25, 1e-8);
  const auto all_susceptible = analyze(example_text("leishmaniasis"), "--set parameters.alpha=1");
  EXPECT_NEAR(all_susceptible["elasticities"]["alpha"], 1, 1e-6);
}

TEST_F(Reproduction, OfEachOpenModelAndIncidence) {
  for (const auto& [model, leaving] : {std::pair("sir", 0.21), {"siri", 0.51}, {"sirs", 0.21}}) {
    for (const auto& [form, phi] : {std::pair("", 0.4), {"-shielded", 0.4}, {"-nonlinear", 0.0}}) {
      const auto found = analyze(example_text(fmt::format("open-{}{}", model, form)));
      EXPECT_NEAR(found["r0"], phi / (leaving + 0.03), 1e-13) << model << form;
      EXPECT_NEAR(found["r0_absolute"], phi / (leaving + 0.02), 1e-13) << model << form;
    }
  }
  // Where the infected meet only each other and the susceptible, immunity does not thin contacts.
  EXPECT_TRUE(analyze(example_text("open-sir-shielded"))["herd_immunity_threshold"].is_null());
}

TEST_F(Reproduction, FollowsTheDiseaseFreeStateAlongAContinuum) {
  // Everyone ends in A or B, in the ratio a : 3, however slowly.
  const auto found = analyze(
      model_text("S A B I", "I", {"S > A : a * 1e-9", "S > B : 3e-9", "A > I : 8 @ I", "I > B : 1"},
                 "[parameters]\na = 1"));
  EXPECT_NEAR(found["r0"], 2, 1e-9);
  EXPECT_NEAR(found["elasticities"]["a"], 0.75, 1e-6);
}

TEST_F(Reproduction, CountsInfectionWrittenInsideARate) {
  EXPECT_NEAR(analyze(model_text("S I", "I", {"S > I : 3 * I / (1 + sqrt(I))", "I > S : 2"}))["r0"],
              1.5, 1e-14);
}

std::string random_model(std::mt19937& random) {
  const auto below = [&](unsigned n) { return random() % n; };
  const auto rate = [&] { return 0.05 * (1 + below(40)); };
  const unsigned well = 1 + below(3);
  const unsigned ill = 1 + below(3);
  std::string uninfected;
  std::string infected;
  std::vector<std::string> flows;
  for (unsigned u = 0; u < well; ++u) {
    uninfected += fmt::format("U{} ", u);
    flows.push_back(fmt::format("U{} > U{} : {}", u, (u + 1) % well, rate()));
    flows.push_back(fmt::format("U{} > I{} : {} @ I{}", u, below(ill), 2 * rate(), below(ill)));
  }
  for (unsigned i = 0; i < ill; ++i) {
    infected += fmt::format("I{} ", i);
    flows.push_back(fmt::format("I{} > U{} : {}", i, below(well), rate()));
    flows.push_back(fmt::format("I{} > I{} : {}", i, below(ill), rate()));
  }
  if (below(2) == 0) {
    flows.push_back(fmt::format("> U0 : {}", 0.5 + rate()));
    flows.push_back(fmt::format("U{} I{} > : {}", below(well), below(ill), rate() / 5));
  }
  return model_text(uninfected + infected, infected, flows);
}

MARK(kLong);
TEST_F(Reproduction, IsAboveOneExactlyWhenTheDiseaseFreeStateIsUnstable) {
  std::mt19937 random(1);
  int above = 0;
  for (int i = 0; i < 100; ++i) {
    const std::string text = random_model(random);
    const auto found = analyze(text);
    const auto& disease_free = found["equilibria"][0];
    ASSERT_EQ(disease_free["kind"], "disease-free") << text;
    if (std::abs(found["r0"].get<double>() - 1) < 1e-12) continue;
    EXPECT_EQ(found["r0"] > 1, disease_free["eigenvalues"][0][0] > 0) << text;
    // An infection that invades a bounded system has a state to circle or settle at.
    if (found["r0"] > 1) {
      EXPECT_EQ(found["equilibria"].back()["kind"], "endemic") << text;
      ++above;
    }
  }
  EXPECT_GT(above, 20);
  EXPECT_LT(above, 80);
}

TEST_F(Reproduction, DoesNotNeedTheSusceptibleToComeFirst) {
  const Exit exit =
      ask("analyze", model_text("I S", "I", {"S > I : 2 @ I", "I > S : 1"}), "--json");
  EXPECT_NEAR(nlohmann::json::parse(exit.out)["r0"], 2, 1e-12);
}

TEST_F(Reproduction, ThatDoesNotExistNamesTheCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {model_text("S I", "I", {"S > I : 1 @ I"}),
       "V is singular (condition A5 fails): an infection that reaches I never ends"},
      {model_text("S E A B", "E A B", {"S > E : 1 @ A", "E > A : 1", "A > B : 0.3", "B > A : 0.7"}),
       "reaches A, B never ends"},
      {model_text("S I", "", {"S > I : 1 @ I"}), "no infection: `infected` lists no compartment"},
      {model_text("S I R", "I", {"I > R : 1"}), "no infection: no transition with a `contact`"},

      {model_text("S I", "I", {"S > I : 1e-6", "S > I : 2 @ I", "I > S : 1"}),
       "m.toml:5: transition.rate: this fills I while nobody is infected"},
      {model_text("S E I", "I", {"S > E : 2 @ I", "E > I : 1", "I > S : 1"}), "condition A4 fails"},
      {model_text("S I", "I", {"S > I : sqrt(I)", "I > S : 1"}), "no finite derivative by I"},
      {model_text("S I", "I", {"S > I : 1 @ I", "S > : 2", "I > : 1"}),
       "the infected share grows even without new infections"},
      // Among the uninfected, B and C go round the cycle of the example of that name.
      {model_text("S B C I", "I",
                  {"S > B : 430 * B^2 + 0.02", "B > C : 1", "C > S : 0.048", "S > I : 1 @ I",
                   "I > S : 1"}),
       "no disease-free equilibrium"}};
  for (const auto& [text, message] : cases) {
    const Exit exit = ask("analyze", text, "--json");
    expect_failure(exit, 2, message);
    EXPECT_TRUE(nlohmann::json::parse(exit.out)["r0"].is_null()) << message;
  }
  expect_failure(ask("analyze", example_text("paper"), "--set analysis.disease_free={I=0.1}"), 2,
                 "I is infected, so its share must be 0");
  expect_failure(ask("analyze", example_text("age")), 2, "`analyze` needs a [model] table");
}

TEST_F(Reproduction, ComesWithAWarningIfAConditionFails) {
  const std::vector<std::array<std::string, 3>> cases{
      {"A1", model_text("S I", "I", {"S > I : 2 - 4 * I @ I", "I > S : 1"}),
       "in transition 1, the rate is -"},
      {"A2", model_text("S I R", "I", {"S > I : 2 @ I", "I > R : 1", "R > S : 0.01 / R * I"}),
       "keeps taking from R"},
      {"A5", example_text("paper") + "[analysis]\ndisease_free = { R = 0.5 }",
       "is not an equilibrium"},
      {"A5", model_text("S P I", "I", {"S > P : 2 @ P", "P > S : 1", "S > I : 1 @ I", "I > S : 2"}),
       "unstable even without infection"}};
  for (const auto& [condition, text, message] : cases) {
    const auto found = analyze(text);
    EXPECT_EQ(found["conditions"][condition], false) << message;
    EXPECT_THAT(found["warnings"].dump(), HasSubstr(message));
  }
  EXPECT_THAT(ask("analyze", example_text("seasonal")).err, HasSubstr("takes them at t = 0"));
}

}  // namespace
}  // namespace epigrid::testing
