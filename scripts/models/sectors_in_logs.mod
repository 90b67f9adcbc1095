// Growth with several kinds of capital, written by macro functions, and solved in logarithms.
@#define kinds = [j for j in 1:4 when j != 3]
@#define share(j) = 0.05 + 0.03*j
var y c a;
@#for j in kinds
var k@{j};
@#endfor
varexo e;
parameters beta delta rho;
beta = 0.98; delta = 0.08; rho = 0.8;

model;
y = a
@#for j in kinds
    *k@{j}(-1)^@{share(j)}
@#endfor
;
c = y
@#for j in kinds
    - k@{j} + (1 - delta)*k@{j}(-1)
@#endfor
;
@#for j in kinds
1/c = beta/c(+1)*(@{share(j)}*y(+1)/k@{j} + 1 - delta);
@#endfor
log(a) = rho*log(a(-1)) + e;
end;

initval;
y = 1; c = 0.7; a = 1;
@#for j in kinds
k@{j} = @{10*share(j)};
@#endfor
end;

shocks;
var e; stderr 0.01;
end;

steady(tolf=1e-13);
stoch_simul(order=1, irf=12, loglinear, nomoments, noprint);
