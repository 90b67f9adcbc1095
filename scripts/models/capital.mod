// Growth with capital, costs of investment and a forecast made a period before. It has only initval.
var y c invest k n q foreseen a g;
varexo e_a e_g;
parameters alpha beta delta phi chi adjustment rho_a rho_g;
alpha = 0.33; beta = 0.99; delta = 0.025; phi = 1; chi = 6; adjustment = 2; rho_a = 0.95; rho_g = 0.7;

model;
y = exp(a)*k(-1)^alpha*n^(1 - alpha);
y = c + invest + 0.2*exp(g);
chi*n^phi*c = (1 - alpha)*y/n;
k = (1 - delta)*k(-1) + invest - adjustment/2*(invest/k(-1) - delta)^2*k(-1);
q*(1 - adjustment*(invest/k(-1) - delta)) = 1;
q = beta*c/c(+1)*(alpha*y(+1)/k + q(+1)*(1 - delta + adjustment/2*((invest(+1)/k)^2 - delta^2)));
foreseen = EXPECTATION(-1)(y(+1)/c(+1));
a = rho_a*a(-1) + e_a;
g = rho_g*g(-1) + e_g;
end;

initval;
y = 1; c = 0.7; invest = 0.3; k = 10; n = 0.4; q = 1; foreseen = 1.5;
end;

shocks;
var e_a; stderr 0.01;
var e_g; stderr 0.05;
end;

steady(tolf=1e-13);
stoch_simul(order=1, irf=12, nomoments, noprint);
