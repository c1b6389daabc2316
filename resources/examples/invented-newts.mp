Metapopulation input file (5.1) map=
Invented newts
An invented newt in two invented ponds, for practice.
RAMAS neither wrote nor ran this file.


1000
50
TRUE
2 FALSE


Local

not spread
0.0000
0.0000,0.0000,0.0000,0.0000


Local

not spread
0.0000
0.0000,0.0000,0.0000,0.0000
False,Zero
all vital rates
Lognormal,0
0.000000
count in total
3 (F, S, K uncorrelated)
No
AllStages
No
CE

1
years
OnlyFemale
1
Monogamous
2.0
2.0
0.0000
0
North,0.000,0.000,80,CE,1.0,150,0.0,0.0,,0.0,1,0,TRUE,1,1,1,0.0,1,0,1,0.0,0,0,1.0,1,1,
South,3.000,4.000,30,CE,1.0,60,0.0,0.0,,0.0,1,0,TRUE,1,1,1,0.0,1,0,1,0.0,0,0,1.0,1,1,
Migration
FALSE
0.500,5.00000,1.00000,10.00000
 0, 0.05,
 0.05, 0,
Correlation
TRUE
0.800,16.00000,2.00000
1 type(s) of stage matrix
default
1.000000
1.000000
0
0.0 0.88 
0.4 0.65 
1 type(s) of st.dev. matrix
default
0.0 0.3 
0.08 0.06 
Constraints Matrix
0.0 0.0 
1.0 1.0 
1.0 0.5 
1 1
1 1
1 1
1 1
1 1
1 1
40 40 
15 15 
juvenile
1.0
FALSE
FALSE
1.0
adult
1.0
FALSE
TRUE
1.0
0 (pop mgmnt)
20.0
0.0
2
-End of file-
