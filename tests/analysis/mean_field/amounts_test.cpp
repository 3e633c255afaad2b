// Models in head counts, with reservoirs, vectors and tallies, against closed forms.
#include <fmt/format.h>

#include <cmath>

#include "tests/analysis/models.hpp"
#include "tests/support/marks.hpp"

namespace epigrid::testing {
namespace {

MARK_FILE(kNoAsan);

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using Amounts = Theory;

/// Mass action, with recruits at a constant rate. R0 = 4, whatever the number of people.
std::string recruited_sir(double people) {
  return model_text("S I R", "I",
                    {"> S = Lambda", "S I R > : mu", "S > I = beta * S * I", "I > R : gamma"},
                    fmt::format("[parameters]\nLambda = {}\nmu = 0.02\nbeta = {}\ngamma = 0.48\n"
                                "[initial]\nS = {}\nI = {}\n[run]\ndt = 1\nduration = 100\n",
                                0.02 * people, 2 / people, people / 4, people / 1000));
}

TEST_F(Amounts, ConstantRecruitmentAtAnyScale) {
  for (const double people : {1e-3, 1.0, 5e4, 8e9, 1e20}) {
    SCOPED_TRACE(people);
    const auto found = analyze(recruited_sir(people));
    EXPECT_THAT(found["warnings"], IsEmpty());
    EXPECT_EQ(found["states_in"], "amounts");
    EXPECT_NEAR(found["r0"], 4, 1e-10);
    EXPECT_NEAR(found["herd_immunity_threshold"], 0.75, 1e-9);
    EXPECT_NEAR(found["disease_free"]["S"], people, 1e-10 * people);
    // R0 = beta Lambda / (mu (gamma + mu))
    EXPECT_NEAR(found["elasticities"]["Lambda"], 1, 1e-6);
    EXPECT_NEAR(found["elasticities"]["mu"], -1.04, 1e-6);
    EXPECT_NEAR(found["elasticities"]["gamma"], -0.96, 1e-6);

    ASSERT_EQ(found["equilibria"].size(), 2);
    EXPECT_EQ(found["equilibria"][0]["type"], "saddle");
    const auto& endemic = found["equilibria"][1];
    EXPECT_EQ(endemic["type"], "stable focus");
    EXPECT_NEAR(endemic["amounts"]["S"], people / 4, 1e-10 * people);
    EXPECT_NEAR(endemic["amounts"]["I"], 0.03 * people, 1e-10 * people);
    EXPECT_NEAR(endemic["shares"]["R"], 0.72, 1e-10);
    // R decays at mu. The others have the trace -mu R0, and the determinant mu (gamma + mu) (R0 -
    // 1).
    EXPECT_NEAR(endemic["eigenvalues"][0][0], -0.02, 1e-10);
    EXPECT_NEAR(endemic["eigenvalues"][1][0], -0.04, 1e-10);
    EXPECT_NEAR(std::abs(endemic["eigenvalues"][1][1].get<double>()), std::sqrt(0.03 - 0.0016),
                1e-10);
  }
}

TEST_F(Amounts, TheOdeIsNotNormalised) {
  const auto path = ode(recruited_sir(4000));
  for (std::size_t i = 0; i < path.at("time").size(); ++i) {
    EXPECT_NEAR(path.at("S")[i] + path.at("I")[i] + path.at("R")[i],
                4000 - (4000 - 1004) * std::exp(-0.02 * path.at("time")[i]), 1e-6);
  }
  EXPECT_EQ(ode(recruited_sir(4000), "--counts"), path);
}

TEST_F(Amounts, NIsTheSumUnlessItIsAParameter) {
  const std::string text = model_text("S I R", "I", {"S > I = 0.6 * S * I / N", "I > R = 0.2 * I"},
                                      "[initial]\nS = 490\nI = 10\nR = 500\n");
  EXPECT_NEAR(analyze(text)["r0"], 1.5, 1e-13);
  EXPECT_NEAR(analyze(text + "[parameters]\nN = 250")["r0"], 6, 1e-13);
}

TEST_F(Amounts, AReservoirIsNotInNAndSheddingIsNoInfection) {
  const auto found = analyze(example_text("reservoir"));
  const double leaving = 0.2 + 0.002 + 1.0 / 25000;
  const double r0 = (0.08 + 0.002 * 8 * 20) / leaving;
  EXPECT_THAT(found["warnings"], IsEmpty());
  EXPECT_NEAR(found["r0"], r0, 1e-12);
  EXPECT_THAT(found["next_generation"]["F"][1], ElementsAre(0, 0));
  EXPECT_NEAR(found["next_generation"]["V"][1][0], -8, 1e-13);
  EXPECT_NEAR(found["elasticities"]["shedding"], 0.8, 1e-7);
  EXPECT_THAT(found["tallies"], ElementsAre("dead"));
  ASSERT_EQ(found["equilibria"].size(), 2);
  const auto& endemic = found["equilibria"][1];
  EXPECT_NEAR(endemic["shares"]["S"], 1 / r0, 1e-10);
  EXPECT_FALSE(endemic["shares"].contains("W"));
  EXPECT_NEAR(endemic["amounts"]["W"].get<double>() / endemic["amounts"]["I"].get<double>(), 160,
              1e-8);
}

TEST_F(Amounts, HostsAndAnOpenPopulationOfVectors) {
  const auto found = analyze(example_text("vector"), "--set initial.Sv=50");
  EXPECT_THAT(found["warnings"], IsEmpty());
  EXPECT_NEAR(found["disease_free"]["Sv"], 2e5, 1e-5);
  EXPECT_NEAR(found["r0"], std::sqrt(0.25 * 0.4 * 0.5 * 2 * 0.5 * 10 / (1.0 / 6 + 1.0 / 25000)),
              1e-9);
  EXPECT_NEAR(found["elasticities"]["bites"], 1, 1e-6);
  EXPECT_NEAR(found["elasticities"]["emergence"], 0.5, 1e-6);
  EXPECT_NEAR(found["elasticities"]["births"], -0.5, 1e-6);
  ASSERT_EQ(found["equilibria"].size(), 2);
  EXPECT_THAT(found["equilibria"][1]["type"], HasSubstr("stable "));
}

TEST_F(Amounts, VectorsThatGrowLogistically) {
  const auto found = analyze(model_text("Sh Ih Sv Iv", "Ih Iv",
                                        {"Sh > Ih = 0.3 * Iv * Sh / 1000", "Ih > Sh : 0.1",
                                         "> Sv = 0.5 * (Sv + Iv) * (1 - (Sv + Iv) / 5000)",
                                         "Sv > Iv = 0.2 * Sv * Ih / 1000", "Sv Iv > : 0.1"},
                                        "[initial]\nSh = 999\nIh = 1\nSv = 100\n"));
  EXPECT_NEAR(found["disease_free"]["Sv"], 4000, 1e-6);
  EXPECT_NEAR(found["r0"], std::sqrt(0.3 / 0.1 * 0.2 * 4 / 0.1), 1e-9);
}

TEST_F(Amounts, ATallyCountsAndChangesNothing) {
  const std::string text = with_outside(
      "C", model_text("S I R C", "I", {"S > I = 2 * S * I / N", "I > R : 1", "> C = 2 * S * I / N"},
                      "[initial]\nS = 9990\nI = 10\n[run]\ndt = 1\nduration = 40\n"));
  const auto path = ode(text);
  for (std::size_t i = 0; i < path.at("C").size(); ++i)
    EXPECT_NEAR(path.at("C")[i], 9990 - path.at("S")[i], 1e-6);
  const auto found = analyze(text);
  EXPECT_THAT(found["warnings"], IsEmpty());
  EXPECT_NEAR(found["r0"], 2, 1e-13);
  const double size = found["final_size"];
  EXPECT_NEAR(1 - size, 0.999 * std::exp(-2 * size), 1e-8);
  EXPECT_NEAR(found["final_state"]["C"], 1e4 * size - 10, 1e-3);
}

TEST_F(Amounts, APopulationThatGrowsForEverIsAnalysedInShares) {
  const auto found = analyze(model_text(
      "S I R", "I",
      {"> S = 0.03 * N", "S I R > : 0.01", "I > : 0.01", "S > I = 0.4 * S * I / N", "I > R : 0.2"},
      "[initial]\nS = 900\nI = 100\n"));
  EXPECT_EQ(found["states_in"], "shares");
  EXPECT_NEAR(found["r0"], 5.0 / 3, 1e-12);
  EXPECT_NEAR(found["r0_absolute"], 0.4 / 0.22, 1e-12);
  EXPECT_NEAR(found["equilibria"][1]["shares"]["I"], 0.0515580612, 1e-10);
}

TEST_F(Amounts, UnlinkedGroupsKeepTheirTotals) {
  // K is [[10 a, 2 a], [2 b, 2 b]], with a = 1/4 and b = 3/4.
  const std::string text = model_text("Sa Ia Sb Ib", "Ia Ib",
                                      {"Sa > Ia : 10 @ Ia", "Sa > Ia : 2 @ Ib",
                                       "Sb > Ib : 2 @ Ia Ib", "Ia > Sa : 1", "Ib > Sb : 1"},
                                      "[initial]\nSa = 0.2\nIa = 0.05\nSb = 0.7\nIb = 0.05\n");
  const auto found = analyze(text);
  EXPECT_NEAR(found["r0"], 3, 1e-13);
  EXPECT_NEAR(found["disease_free"]["Sb"], 0.75, 1e-15);
  EXPECT_THAT(found["warnings"], IsEmpty());
}

TEST_F(Amounts, TheUsualSlipsAreNamed) {
  const auto warnings_for = [](const std::vector<std::string>& transitions,
                               const std::string& rest = "") {
    return ask("check", model_text("S I R", "I", transitions, rest)).err;
  };
  const std::string copied =
      warnings_for({"> S : 1000", "S I R > : 0.001", "S > I : 0.5 * S * I / N", "I > R : 0.1"},
                   "[parameters]\nN = 1e6");
  EXPECT_THAT(copied,
              HasSubstr("m.toml:5: transition.rate: a `rate` is per capita, so each person"));
  EXPECT_THAT(copied, HasSubstr("flow = \"0.5 * S * I / N\""));
  EXPECT_THAT(warnings_for({"S > I : 2 @ I", "I > R : 0.1 * I"}), HasSubstr("flow = \"0.1 * I\""));
  EXPECT_THAT(warnings_for({"S > I : 2 * I / N", "I > R : 1"}, "[parameters]\nN = 1e6"),
              HasSubstr("compartments are shares here"));
  EXPECT_THAT(warnings_for({"S > I : 2 * I / N"}), HasSubstr("write the whole flow as `flow`"));
  const std::string amounts = "[initial]\nS = 99\nI = 1\n";
  EXPECT_THAT(warnings_for({"S > I = S * I / N", "I > R = 0.1"}, amounts),
              HasSubstr("it goes on when I is empty"));
  EXPECT_THAT(warnings_for({"S > I = S * I / N", "> S : 0.1 * N"}, amounts),
              HasSubstr("multiplied by the population again"));
  EXPECT_THAT(warnings_for({"S > I = S * I / N", "I > S : 1", "> R = I"}, amounts),
              HasSubstr("If it is a tally, add outside = [\"R\"]"));
  EXPECT_THAT(warnings_for({"S > I = S * I / N", "I > R : 1"}, "[initial]\nI = 1"),
              HasSubstr("S starts empty"));
  EXPECT_EQ(warnings_for({"S > I : 2 * I / (S + I)", "I > R : 1", "> S : 0.03", "S I R > : 0.01"}),
            "");
}

TEST_F(Amounts, BadInputIsRefused) {
  const std::string text = example_text("reservoir");
  const auto refuses = [](const std::string& command, const std::string& scenario,
                          const std::string& message, const std::string& flags = "") {
    expect_failure(ask(command, scenario, flags), 2, message);
  };
  refuses("run", text + "[lattice]\nwidth = 9\nheight = 9", "for `ode` and `analyze` only",
          "--out out");
  refuses("ode", replaced(text, "flow = \"births\"", "flow = 2\nrate = 1"), "not both");
  refuses("ode", text, "takes no \"contact\"", "--set transition.3.contact=I");
  refuses("ode", text, "comes from one compartment", "--set transition.2.flow=1");
  refuses("ode", text, "the limit is 1e+30", "--set initial.S=1e31");
  refuses("ode", text, "did you mean \"dead\"", "--set model.outside=daed");
  refuses("ode", text, "still takes from I when that is empty", "--set transition.4.flow=50");
}

}  // namespace
}  // namespace epigrid::testing
