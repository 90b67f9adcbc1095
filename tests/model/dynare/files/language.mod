/* Two regions under one rule, written to use as much of Dynare's language as possible.
   A ; or a % or an 'odd quote in here means nothing. */
@#define regions = ["n", "s"]
@#ifndef lags
    @#define lags = 3
@#endif
close all

@#for c in regions
var pi_@{c} ${\pi^{@{c}}}$ (long_name='inflation; % a year // in @{c}'), y_@{c};
varexo e_@{c};
@#endfor
var I $I$ (long_name='nominal interest rate', sector='money') k E;
varexo e_I e_k;
predetermined_variables k;
parameters beta gamma lambda theta kappa rho stale odd phi;

scale = 4;                      % a MATLAB variable
theta = 3/4; beta = 1/(1 + 0.04/scale);
gamma = 1;
stale = -gamma^2 + 2^-1;        // keeps the first gamma
gamma = 1.5d0;
rho = normcdf(0.5) - tan(0.1)*sign(-2) - (gamma > 1)*(theta <= .75)/10;
odd = max(log10(100), cbrt(gamma)) + asin(0.3) - acos(theta) + normpdf(1, 0, gamma)
      + ln(gamma)/sqrt(2)/erf(1) + (gamma != 2) + (gamma == 2);
@#include "language_rule.inc"

model;
# slope = kappa*(1 + gamma);
# average = (pi_n + pi_s)/2;
@#for c in regions
    [name='prices in @{c}', kind='supply']
    pi_@{c} - 0.6*beta*pi_@{c}(1) = slope*y_@{c} + e_@{c}
    @#if c == "s" && lags > 2
        + 0.3*e_s(-1) + odd*k/100
    @#elseif c in regions
        + stale*k/10
    @#else
        + not_declared
    @#endif
    ;
    y_@{c} = 0.5*y_@{c}(+2) - (I - pi_@{c}(+1))/gamma;
@#endfor
k(+1) = rho*k + e_k;
E
@#for j in 1:lags
    - I(-@{j})/@{lags}
@#endfor
;
[name='Taylor rule']
I = phi*average + 0.1*E + e_I;
end;

steady_state_model;
share = 1 - theta;
lambda = share*(1 - beta*theta)/theta;
kappa = lambda/2;
end;

shocks;
var e_n; stderr 0.5*gamma;
var e_s = 0.2^2;
var e_I; stderr 1;
corr e_n, e_s = -0.4;
end;
shocks;
var e_k = 9;
var e_I = 0.25;
var e_k, e_I = 0.3;
end;

stoch_simul(order=1, irf=0, noprint, nomoments) I;
gamma = 7;
shocks; var e_k = 1; end;
for j = 1:2
    disp(oo_.dr.ghx');
end
