/* Say whether the camera is there. */
#include "checks.h"

int main(void)
{
	puts(answers(open(VIDEO, O_RDWR)) ? "camera" : "none");
}
