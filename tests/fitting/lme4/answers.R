# Writes answers.csv: run `Rscript answers.R` in this folder. The tests read that file and need no R.
# nests.csv and larvae.csv are invented, by nest_checks() and larval_rates() in ../tagged_fish.py.
library(lme4)

nests <- read.csv("nests.csv")
larvae <- read.csv("larvae.csv")
laid <- subset(nests, egg_area > 0)
binomial_control <- glmerControl(optimizer = "bobyqa", optCtrl = list(maxfun = 1e5))
linear_control <- lmerControl(optimizer = "bobyqa")

rows <- function(model, name, value, se = NA) data.frame(model, name, value, se, row.names = NULL)
fixed <- function(model, fit, names) rows(model, names, fixef(fit), sqrt(diag(as.matrix(vcov(fit)))))
males <- function(model, fit, prefix) {
  among <- VarCorr(fit)$tag
  names <- c("intercept_variance", "intercept_slope_covariance", "slope_variance")
  values <- among[lower.tri(among, diag = TRUE)]
  rbind(
    fixed(model, fit, paste0(prefix, 0:2)),
    rows(model, names[seq_along(values)], values),
    if (isLMM(fit)) rows(model, "residual_variance", sigma(fit)^2),
    rows(model, if (isLMM(fit)) "restricted_log_likelihood" else "log_likelihood", as.numeric(logLik(fit)))
  )
}
nesting <- function(formula) glmer(formula, nests, binomial, control = binomial_control)
fecundity <- function(formula) lmer(formula, laid, control = linear_control)

shared <- lmer(log(mortality) ~ length + (1 | species), larvae, control = linear_control)
own <- lmer(log(mortality) ~ length + (length | species), larvae, control = linear_control)
test <- anova(shared, own)

answers <- rbind(
  males("nesting slope", nesting(egg_area > 0 ~ length + season + (length | tag)), "beta"),
  males("nesting intercept", nesting(egg_area > 0 ~ length + season + (1 | tag)), "beta"),
  males("fecundity slope", fecundity(log(egg_area) ~ length + season + (length | tag)), "gamma"),
  males("fecundity intercept", fecundity(log(egg_area) ~ length + season + (1 | tag)), "gamma"),
  fixed("larvae", shared, c("A", "B")),
  rows("larvae", c("species_sd", "residual_sd"), as.data.frame(VarCorr(shared))$sdcor),
  rows("larvae", c("likelihood_ratio", "p_value"), c(test$Chisq[2], test$`Pr(>Chisq)`[2]))
)
answers$lme4 <- as.character(packageVersion("lme4"))
write.csv(answers, "answers.csv", row.names = FALSE, na = "", quote = FALSE)
