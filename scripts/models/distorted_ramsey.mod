// Ramsey policy with Calvo prices, monopoly and public spending: the steady state is distorted, so
// inflation moves with productivity.
var c y n pi reset numerator denominator dispersion R a g;
varexo e_a e_g;
parameters beta theta epsilon g_bar rho_a rho_g;
beta = 0.99; theta = 0.7; epsilon = 5; g_bar = 0.2; rho_a = 0.9; rho_g = 0.8;

model;
1/c = beta*R/(c(+1)*pi(+1));
y = c + g_bar*exp(g);
exp(a)*n = dispersion*y;
numerator = n*y/exp(a) + beta*theta*pi(+1)^epsilon*numerator(+1);
denominator = y/c + beta*theta*pi(+1)^(epsilon - 1)*denominator(+1);
reset*denominator = epsilon/(epsilon - 1)*numerator;
1 = theta*pi^(epsilon - 1) + (1 - theta)*reset^(1 - epsilon);
dispersion = (1 - theta)*reset^(-epsilon) + theta*pi^epsilon*dispersion(-1);
a = rho_a*a(-1) + e_a;
g = rho_g*g(-1) + e_g;
end;

steady_state_model;
a = 0; g = 0; pi = beta*R;
reset = ((1 - theta*pi^(epsilon - 1))/(1 - theta))^(1/(1 - epsilon));
dispersion = (1 - theta)*reset^(-epsilon)/(1 - theta*pi^epsilon);
wage = (epsilon - 1)/epsilon*reset*(1 - beta*theta*pi^epsilon)/(1 - beta*theta*pi^(epsilon - 1));
y = (g_bar + sqrt(g_bar^2 + 4*wage/dispersion))/2;
c = y - g_bar; n = dispersion*y;
numerator = n*y/(1 - beta*theta*pi^epsilon);
denominator = y/c/(1 - beta*theta*pi^(epsilon - 1));
end;

initval;
R = 1.011;
end;

shocks;
var e_a; stderr 1;
var e_g; stderr 1;
end;

planner_objective log(c) - n^2/2;
ramsey_model(instruments=(R), planner_discount=beta);
steady(tolf=1e-12);
stoch_simul(order=1, irf=12, nomoments, noprint);
